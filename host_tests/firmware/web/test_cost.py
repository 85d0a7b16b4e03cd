"""A month's use and cost on the page, against sums in Decimal that share no code with it."""

import csv
from collections import Counter
from datetime import UTC, date, datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal
from functools import cache

import pytest
from playwright.sync_api import expect

from host_tests.firmware.web.test_page import PHONE, fits_the_screen, sign_in
from p1dongle.demo.past import made_up_price
from p1dongle.sim import meters
from p1dongle.sim.history import QUARTER, Past, midnight, quarters_between
from p1dongle.sim.meters.household import ZONE

# October 2026 has the 25th's hundred quarters.
NOW = datetime(2026, 11, 1, 10, 5, tzinfo=UTC)
TIMES = quarters_between(midnight(date(2026, 9, 30)), NOW)
OUTAGE = datetime(2026, 10, 19, 20, tzinfo=UTC), datetime(2026, 10, 20, 5, tzinfo=UTC)
NO_PRICES = date(2026, 10, 22)
SHARED = {"currency": "EUR", "gas": "1.3271", "water": "1.4", "daily": "0.6219"}
MARGINS = {
    "import_factor": "1.21",
    "import_addition": "0,1423",
    "export_factor": "1",
    "export_addition": "-0.011",
}
CONTRACTS = [
    SHARED
    | {"from": "2026-01-01", "kind": "fixed", "import": "0.3107", "import_t2": "0.2433", "export": "0.05"},
    SHARED | MARGINS | {"from": "2026-10-12", "kind": "dynamic"},
    SHARED | MARGINS | {"from": "2026-10-27", "kind": "hourly"},
]
ABOUT = "≈\u00a0"
MORE_COLUMNS = [
    *("heat_gj", "slave_kwh"),
    *(f"{way}_t{tariff}_kwh" for way in ("import", "export") for tariff in (1, 2, 3, 4)),
    *("estimated", "cost", "currency", "cost_complete"),
]
PAST = Past(meters.create("emucs"), NOW)
sample_at = cache(PAST.household.at)  # each day's sum walks the whole month


def spot(when):
    return None if when.astimezone(ZONE).date() == NO_PRICES else Decimal(str(made_up_price(when)))


def uses_by_quarter(recorded):
    """What was used between two records is shared out evenly, in whole units."""
    for begin, end in zip(recorded, recorded[1:]):
        before, after = sample_at(begin), sample_at(end)
        names = "import_wh", "export_wh", "gas_l", "water_l", "import_low_wh"
        rises, count = (
            [getattr(after, name) - getattr(before, name) for name in names],
            (end - begin) // QUARTER,
        )
        for step in range(count):
            yield (
                begin + step * QUARTER,
                [rise * (step + 1) // count - rise * step // count for rise in rises],
            )


def expected(recorded, first, end):
    use, cost = Counter(), Counter()
    for when, (imported, exported, gas, water, low) in uses_by_quarter(recorded):
        day = when.astimezone(ZONE).date()
        if not first <= day < end:
            continue
        use.update({"import": imported, "export": exported, "gas": gas, "water": water})
        cost.update({"gas": gas * Decimal("1.3271") / 1000, "water": water * Decimal("1.4") / 1000})
        price = spot(when)
        if day >= date(2026, 10, 27):
            price = sum(spot(when.replace(minute=minute)) for minute in (0, 15, 30, 45)) / 4
        if day < date(2026, 10, 12):
            cost["import"] += ((imported - low) * Decimal("0.3107") + low * Decimal("0.2433")) / 1000
            cost["export"] -= exported * Decimal("0.05") / 1000
        elif price is not None:
            cost["import"] += imported * (price * Decimal("1.21") + Decimal("0.1423")) / 1000
            cost["export"] -= exported * (price - Decimal("0.011")) / 1000
    cost["cost"] = sum(cost.values()) + (end - first).days * Decimal("0.6219")
    return use, {name: amount.quantize(Decimal("0.01"), ROUND_HALF_UP) for name, amount in cost.items()}


def euros(amount):
    return f"{'-' * (amount < 0)}€{abs(amount):,}"


def shows(page, place, use, cost, star="", about=""):
    expect(page.locator(f"{place} .cost .value")).to_have_text(about + euros(cost["cost"]) + star)
    for name, thousandths in use.items():
        expect(page.locator(f"{place} .{name} .value")).to_contain_text(
            f"{about}{Decimal(thousandths) / 1000:,.3f} "
        )
        expect(page.locator(f"{place} .{name} .amount")).to_have_text(euros(cost[name]))


def downloaded(page):
    with page.expect_download() as download:
        page.get_by_role("button", name="Download").click()
    return list(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))


def total(lines, column):
    return sum(Decimal(line[column] or 0) for line in lines)


def put(device, path, body):
    response = device.request("PUT", "/api/" + path, body, password=True)
    assert response.status == 200, response.text


@pytest.fixture
def month(dongle, broker):
    recorded = [when for when in TIMES if not OUTAGE[0] < when < OUTAGE[1]]
    settings = {"mqtt.host": "127.0.0.1", "mqtt.port": broker.port}
    device = dongle(meter=None, start_time=NOW, start=False, speed=300, settings=settings)
    device.flash.write_files(PAST.quarter_files(recorded))
    device.start()
    for contract in CONTRACTS:
        put(device, "contracts", contract)
    times = quarters_between(TIMES[0], midnight(date(2026, 11, 3)))[:-1]
    prices = [None if spot(when) is None else float(spot(when)) for when in times]
    assert min(filter(None, prices)) < 0
    put(
        device,
        "prices",
        {"start": int(times[0].timestamp()), "step": 900, "currency": "EUR", "per_kwh": prices},
    )
    return device, recorded


@pytest.mark.long
def test_a_month_adds_up_to_the_cent(month, browse, broker):
    device, recorded = month
    today = int(midnight(date(2026, 11, 1)).timestamp())
    device.wait_for(lambda: device.get_json("/api/days?to=0")["until"] == today, "the sums")
    device.set_speed(10)
    page = browse(device.url, timezone_id="America/Denver", viewport=PHONE)  # the dongle's zone counts
    shows(page, "#today", *expected(recorded, date(2026, 11, 1), date(2026, 11, 2)))
    expect(page.locator("#cheapest dt")).to_have_count(3)

    page.get_by_role("link", name="History").press("Enter")
    page.get_by_role("button", name="Month").press("Enter")
    page.get_by_role("button", name="Previous").press("Enter")
    expect(page.locator("#period")).to_have_text("October 2026")
    october = expected(recorded, date(2026, 10, 1), date(2026, 11, 1))
    shows(page, "#history-totals", *october, "*", ABOUT)
    assert october[0]["export"] > 0 and fits_the_screen(page)
    expect(page.locator("#history-note")).to_have_text(
        "* The cost is incomplete. Days on which electricity prices are missing: 1. "
        "≈ Partly estimated: use that the dongle did not see as it happened is shared out evenly over that "
        "time. Faint bars share out what was used over a longer time. The period before is not known in full."
    )
    expect(page.locator("#history-totals .import")).to_contain_text("Before: ≥")
    lines = downloaded(page)
    assert len(lines) == 31 * 96 + 4 and sum(line["estimated"] == "1" for line in lines) == 9 * 4
    assert total(lines, "cost").quantize(Decimal("0.01")) == october[1]["cost"]
    assert total(lines, "import_kwh") * 1000 == october[0]["import"]
    assert total(lines, "import_t1_kwh") + total(lines, "import_t2_kwh") == total(lines, "import_kwh")
    assert {line["time"][:10] for line in lines if line["cost_complete"] == "0"} == {str(NO_PRICES)}
    expect(page.locator("#history-totals .base")).to_contain_text("a year")
    page.locator("#history-cost summary").press("Enter")
    for day in (date(2026, 10, 1) + timedelta(days) for days in range(31)):
        cost = expected(recorded, day, day + timedelta(1))[1]["cost"]
        cell = page.locator("#history-cost tr").nth(day.day).locator("td").first
        assert cell.text_content() == ABOUT * (day.day in (19, 20)) + euros(cost) + "*" * (day == NO_PRICES)

    # What the browser sums from the quarters is what the dongle has summed.
    own = "async () => [...sumByDay(await loadQuarters(0, 2e9), await loadPrices(0, 2e9))].slice(1, -1)"
    stored = dict(page.evaluate("async () => [...(await loadDays(20727, 20758)).days]"))
    for day, totals in page.evaluate(own):
        names = set(totals) - {"currency"}
        assert {name: totals[name] or 0 for name in names} == pytest.approx(
            {name: stored[day][name] or 0 for name in names}, abs=24
        )

    page.evaluate("choosePeriod('day', 7)")
    expect(page.locator("#period")).to_contain_text("25 October")
    expect(page.locator("#history-electricity .import rect")).to_have_count(100)
    page.evaluate("choosePeriod('day', 10)")
    expect(page.locator("#history-totals .import .amount")).to_have_text("unknown")

    retained = broker.record("p1dongle/+/price")
    price = device.wait_for(lambda: retained.json("/price"))[0]
    hour = datetime.fromtimestamp(price["start"], UTC)
    mean = sum(spot(hour.replace(minute=minute)) for minute in (0, 15, 30, 45)) / 4
    assert abs(price["import_per_kwh"] - mean * Decimal("1.21") - Decimal("0.1423")) < Decimal("0.000002")


def test_a_dutch_browser_gets_its_numbers_its_spreadsheet_and_a_contract_form(month, browse):
    device, recorded = month
    device.set_speed(50)
    page = browse(device.url + "/#history", locale="nl-NL")
    use, _ = expected(recorded, date(2026, 11, 1), date(2026, 11, 2))
    expect(page.locator("#history-totals .import .value")).to_have_text(
        f"{use['import'] / 1000:.3f} kWh".replace(".", ",")
    )
    with page.expect_download() as download:
        page.get_by_role("button", name="Downloaden").click()
    lines = download.value.path().read_bytes().decode().split("\r\n")
    assert lines[0] == "\ufefftime;import_kwh;export_kwh;gas_m3;water_m3;peak_w;" + ";".join(MORE_COLUMNS)
    assert lines[1].startswith("2026-11-01 00:00;0,")
    assert sum(int(line.split(";")[1].replace(",", "")) for line in lines[1:-1]) == use["import"]

    page.get_by_role("link", name="Instellingen").click()
    sign_in(page)
    page.get_by_text("Energiecontract").click()
    page.locator("#add-contract").click()
    page.get_by_label("Een m³ gas").fill("veel")
    page.keyboard.press("Enter")
    expect(page.locator("#contract .error")).to_have_text("Moet een getal zijn.")
    page.get_by_label("Een m³ gas").fill("1,5")
    page.keyboard.press("Enter")
    expect(page.locator("#contracts dt")).to_have_count(4)
    contracts = device.get_json("/api/contracts")["contracts"]
    assert [contract["gas"] for contract in contracts] == ["1.3271"] * 3 + ["1.5"]
    page.on("dialog", lambda question: question.accept())
    page.get_by_role("button", name="Verwijderen").last.click()
    expect(page.locator("#contracts dt")).to_have_count(3)
