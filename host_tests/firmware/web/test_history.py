"""History on the page beyond electricity's cost: estimates, other meters, registers, and backups."""

from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pytest
from playwright.sync_api import expect

from host_tests.deploy.support import full_journal
from host_tests.firmware.web.test_cost import ABOUT, downloaded, put, total
from host_tests.firmware.web.test_page import PHONE, fits_the_screen, sign_in
from p1dongle.sim import meters
from p1dongle.sim.history import Past, midnight, quarters_between
from p1dongle.sim.meters.ascii import sign, stamp
from p1dongle.sim.meters.base import P1_LINE

MIDNIGHT = datetime(2026, 12, 1, 23, tzinfo=UTC)
FIXED = {"from": "2026-01-01", "kind": "fixed", "currency": "EUR", "import": "0.3"}


class Submeters:
    """An hour has 1.2 kWh in, 0.6 and 1.8 kWh out, 0.012 GJ of heat and 0.24 kWh on a slave meter."""

    line = P1_LINE

    def messages(self, start):
        for second in range(0, 10**9, 300):
            when = start + timedelta(seconds=second)
            steps, time = (when - MIDNIGHT) // timedelta(minutes=5), stamp(when)
            lines = [f"0-0:1.0.0({time})", "0-0:96.1.1(4531)", "1-0:1.7.0(01.200*kW)"]
            for code, step in ("1.8.1", 100), ("1.8.2", 0), ("2.8.1", 50), ("2.8.2", 150):
                lines.append(f"1-0:{code}({5000 + steps * step / 1000:.3f}*kWh)")
            for channel, kind, step, unit in (1, 4, 1, "GJ"), (2, 2, 20, "kWh"):
                lines += [f"0-{channel}:24.1.0({kind:03})", f"0-{channel}:96.1.0(473{channel})"]
                lines.append(f"0-{channel}:24.2.1({time})({70 + steps * step / 1000:.3f}*{unit})")
            yield second, sign("\r\n".join(["/SIM5 SUB", "", *lines, "!"]).encode())


def test_heat_slave_and_export_tariffs_have_a_cost_and_an_absence_is_marked(dongle, browse):
    device = dongle(meter=Submeters(), start_time=MIDNIGHT - timedelta(minutes=10), speed=1e6)
    device.run_for(620)
    device.power_cut(30 * 3600 - 200)
    device.run_for(30 * 3600 + 400)
    device.set_speed(5)
    put(device, "contracts", FIXED | {"export": "0.1", "export_t2": "-0.02", "heat": "50", "slave": "0.25"})
    page = browse(device.url, viewport=PHONE)
    expect(page.locator("#today .import .value")).to_contain_text(ABOUT)
    expect(page.locator("#today-note")).to_contain_text("Partly estimated")

    page.get_by_role("link", name="History").click()
    expect(page.locator("#registers-note")).to_contain_text(
        "start of this day were never kept. These were read"
    )
    page.get_by_role("button", name="Previous").click()
    for tone, use, cost in ("heat", "0.288 GJ", "€14.40"), ("slave", "5.760 kWh", "€1.44"):
        expect(page.locator(f"#history-totals .{tone} .value")).to_have_text(ABOUT + use)
        expect(page.locator(f"#history-totals .{tone} .amount")).to_have_text(cost)
        expect(page.locator(f"#history-{tone} .{tone} rect")).to_have_count(96)
    expect(page.locator("#history-totals .export .amount")).to_have_text("-€0.58")  # 1.44 less 0.864
    expect(page.locator("#registers-note")).to_have_text("Read on 2 Dec 2026 at 00:00.")
    expect(page.locator("#registers dd")).to_have_text(
        [f"{kwh},000.000 kWh" for kwh in (10, 5, 5, 10, 5, 5)] + ["70.000 GJ", "70.000 kWh"]
    )
    assert fits_the_screen(page)
    page.get_by_label("At the start of").fill("2026-06-01")
    expect(page.locator("#registers-note")).to_have_text("The registers of this day were never kept.")
    for period in "Week", "Year":
        page.get_by_role("button", name=period).click()
        expect(page.locator("#period")).to_contain_text("30 Nov" if period == "Week" else "2026")
        expect(page.locator("#history-totals .import .value")).to_contain_text(ABOUT)
    lines = downloaded(page)
    assert [lines[1][name] for name in ("time", "export_t2_kwh", "estimated", "cost")] == [
        *("2026-12-02", "43.200", "1", "23.90400000")
    ]


def test_the_download_of_a_day_whose_first_quarters_have_expired_is_whole(dongle, browse):
    saturday, now = datetime(2026, 11, 28, tzinfo=UTC), datetime(2026, 11, 30, 12, tzinfo=UTC)
    past, device = Past(meters.create("dsmr5"), now), dongle(start_time=now, speed=20, start=False)
    files = past.day_files(date(2026, 11, 20), now.date()) | past.quarter_files(
        quarters_between(saturday, now)
    )
    device.flash.write_files(files)
    device.start().wait_for_port()
    page = browse(device.url + "/#history")
    expect(page.locator("#period")).to_contain_text("30 November")
    for back, count in (2, 1), (1, 96):
        page.evaluate(f"choosePeriod('day', {back})")
        expect(page.locator("#period")).to_contain_text(f"{30 - back} November")
        shown, lines = page.locator("#history-totals .import .value").text_content(), downloaded(page)
        assert len(lines) == count and total(lines, "import_kwh") == Decimal(shown.split()[0])


def test_the_page_saves_and_restores_a_backup_and_drops_the_journal(dongle, browse):
    device = dongle(settings={"modem.password": "hush"}, speed=30, start=False)
    device.flash.write_files(full_journal(2))
    device.start().wait_for_port()
    put(device, "contracts", FIXED)
    page = browse(device.url + "/#settings")
    sign_in(page)
    expect(page.locator("#journal")).to_contain_text("take 64 KB")
    page.on("dialog", lambda question: question.accept())
    page.get_by_role("button", name="Drop the journal").click()
    expect(page.locator("#journal")).to_contain_text("take 0 KB")
    assert device.read_files("/data/journal") == {}

    page.get_by_text("Backup and update").click()
    with page.expect_download() as download:
        page.get_by_role("button", name="Save a backup").click()
    assert device.request("DELETE", "/api/contracts?from=2026-01-01", password=True).status == 200
    put(device, "settings", {"modem.password": ""})
    page.set_input_files("#backup-file", download.value.path())
    page.get_by_role("button", name="Restore and restart").click()
    expect(page.locator("#restore output")).to_have_text("Restored.")
    expect(page.locator("#restore-advice")).to_have_text("Enter these secrets again: modem.password.")
    expect(page.locator("#contracts dt")).to_have_count(1)


@pytest.fixture
def lived_in(dongle):
    """A dongle that has run for over a year, and has the quarters of the last ten days."""

    def make(now):
        past, device = (
            Past(meters.create("dsmr5"), now),
            dongle(meter=None, start_time=now, speed=5, start=False),
        )
        recent = now.date() - timedelta(10)
        quarters = past.quarter_files(quarters_between(midnight(recent), now))
        device.flash.write_files(past.day_files(date(2025, 1, 1), recent) | quarters)
        device.start().wait_for_port()
        return device, past.household

    return make


def test_a_running_period_is_compared_with_the_same_part_of_the_one_before(lived_in, browse):
    now = datetime(2026, 2, 4, 11, 2, tzinfo=UTC)  # a Wednesday, just after noon
    device, household = lived_in(now)
    page = browse(device.url + "/#history")
    before, noon = page.locator("#history-totals .import small").last, timedelta(hours=12)

    def used(first, last, part):
        return household.at(midnight(last) + part).import_wh - household.at(midnight(first)).import_wh

    for kind, first, last in ("Day", 3, 3), ("Week", -5, -3):
        page.get_by_role("button", name=kind).click()
        wh = used(*(date(2026, 1, 31) + timedelta(day) for day in (first, last)), noon)
        expect(before).to_have_text(f"Before, by this time: {wh / 1000:.3f}\u00a0kWh")
    for kind, first, last in (
        ("Month", date(2026, 1, 1), date(2026, 1, 4)),
        ("Year", date(2025, 1, 1), date(2025, 2, 4)),
    ):
        page.get_by_role("button", name=kind).click()  # that day's quarters are gone, so it counts for half
        wh = used(first, last, timedelta(0)) + (used(last, last, 2 * noon) + 1) // 2
        expect(before).to_have_text(f"Before, by this time: {ABOUT}{wh / 1000:,.3f}\u00a0kWh")
        expect(page.locator("#history-note")).to_contain_text("counts in proportion to the time")
    page.get_by_role("button", name="Day").click()
    page.get_by_role("button", name="Previous").click()
    expect(before).to_have_text(
        f"Before: {used(date(2026, 2, 2), date(2026, 2, 2), 2 * noon) / 1000:.3f}\u00a0kWh"
    )


def test_the_same_part_follows_the_clock_on_the_day_that_it_changes(lived_in, browse):
    now = datetime(2025, 10, 26, 11, 2, tzinfo=UTC)  # just after noon, and 13 hours into the day
    device, household = lived_in(now)
    start = midnight(date(2025, 10, 25))
    wh = household.at(start + timedelta(hours=12)).import_wh - household.at(start).import_wh
    expect(browse(device.url + "/#history").locator("#history-totals .import")).to_contain_text(
        f": {wh / 1000:.3f}"
    )


def test_history_names_the_year_keeps_its_place_retries_and_moves_on_at_midnight(lived_in, browse):
    device, _ = lived_in(datetime(2025, 12, 31, 22, 30, tzinfo=UTC))
    page = browse(device.url + "/#history/week")
    title = page.locator("#period")
    expect(title).to_have_text("29 Dec – 4 Jan 2026")
    page.get_by_role("button", name="Previous").dblclick()
    expect(title).to_have_text("15 Dec – 21 Dec 2025")
    page.reload()
    expect(title).to_have_text("15 Dec – 21 Dec 2025")

    page.route("**/api/days*", lambda route: route.abort())
    page.get_by_role("button", name="Day").click()
    expect(page.locator("#history-note")).to_have_text("The dongle does not answer. Trying again…")
    page.unroute_all()
    expect(title).to_contain_text("31 December 2025")
    device.set_speed(1e4)
    device.run_for(1800)
    device.set_speed(5)
    expect(title).to_contain_text("1 January 2026")
