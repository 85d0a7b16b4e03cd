import tracemalloc
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import sync_playwright

from host_tests.collector.samples import fill, reading, report_on
from host_tests.support.browser import launch_chromium
from p1dongle.cli import main
from p1dongle.collector import gaps, page

KWH = "energy_import_kwh"


def summarise(location):
    [summary] = report_on(location).summaries
    return summary


def daily(usage):
    return {usage.start_of(day).date(): usage.use(KWH, day) for day in usage.periods}


def autumn(**members):
    """Five-minute readings from 24 October 2026 to the start of the 27th, at 1.2 kWh an hour."""
    start = datetime(2026, 10, 23, 22, tzinfo=UTC)
    for seq in range(73 * 12 + 1):
        time = (start + timedelta(minutes=5 * seq)).astimezone(ZoneInfo("Europe/Brussels"))
        watts = 150 if time.hour < 6 else -2000 if 11 <= time.hour < 14 else 600
        if (time.day, time.hour) == (25, 18) and time.minute < 15:
            watts = 9000 if time.minute == 5 else 3000
        numbers = f'"energy_import_kwh":{Decimal("16384.001") + Decimal(seq) / 10},"power_w":{watts}'
        yield reading(
            seq, numbers + ',"voltage_l1_v":230.1,"current_l1_a":2', timestamp=time.isoformat(), **members
        )


def test_days_base_load_and_peaks_across_a_clock_change(location):
    fill(location, autumn())
    _, _, usage, [summary] = report_on(location, "2026-10-24", "2026-10-26")
    assert list(daily(usage).values()) == [Decimal("28.8"), Decimal("30.0"), Decimal("28.8")]
    assert list(summary.covered_s.values()) == [24 * 3600, 25 * 3600, 24 * 3600]
    assert summary.load.base()[0] == 150
    assert summary.load.highest[0] == 9000
    assert summary.load.peaks()[0] == (5000, datetime.fromisoformat("2026-10-25T18:00+01:00"))
    assert max(point.high for point in summary.traces["power_w"].values()) == 9000
    assert summary.silences.count == summary.losses.count == 0


def test_energy_in_a_gap_across_midnight_is_spread_and_both_days_are_marked(sqlite_file):
    fill(sqlite_file, [text for seq, text in enumerate(autumn()) if not 20 * 12 < seq < 26 * 12])
    usage = report_on(sqlite_file).usage
    assert daily(usage)[date(2026, 10, 24)] == Decimal("28.8")
    assert [usage.is_complete(day) for day in usage.periods] == [False, False, True]
    assert (usage.total(KWH), usage.is_whole(KWH)) == (Decimal("87.6"), True)


@pytest.mark.parametrize(
    ("values", "total"),
    [([100, 101, 0, 103], 3), ([0, 101, 102], 1), ([100, 101, 5, 6, 7, 8, 9], 5)],
    ids=["glitch", "glitch first", "reset"],
)
def test_a_falling_register_is_never_booked_as_use(sqlite_file, values, total):
    fill(sqlite_file, [reading(1800 * n, energy_import_kwh=value) for n, value in enumerate(values)])
    assert report_on(sqlite_file).usage.total(KWH) == total


def test_gaps_by_time_and_by_seq(location):
    lost_one = [reading(seq) for seq in range(20) if seq != 5]
    restarted = [
        reading(300 + seq, boot=8).replace(f'"seq": {300 + seq}', f'"seq": {seq}') for seq in range(20)
    ]
    restarted[10] = restarted[10].replace("E1", "E2")  # stored, so not lost
    fill(location, lost_one + restarted)
    summary = summarise(location)
    assert [(gap.size, f"{gap.before:%X}") for gap in summary.silences.listed()] == [(281, "12:00:19")]
    assert [(gap.boot, gap.first_seq, gap.size) for gap in summary.losses.listed()] == [(7, 5, 1)]


def test_memory_does_not_grow_with_rows_or_gaps(tmp_path):
    peaks = []
    for count in (2000, 8000):
        location = str(tmp_path / f"{count}.db")
        fill(location, [reading(n + n // 10 * 9, power_w=n) for n in range(count)])
        tracemalloc.start()
        summary = summarise(location)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert summary.silences.count == summary.losses.count == count // 10 - 1
        assert len(summary.silences.listed()) == gaps.MAX_LISTED
    assert peaks[1] < 1.5 * peaks[0]


def test_a_lone_reading_with_odd_fields(sqlite_file):
    odd = {"power_w": "high", "voltage_l1_v": [1], "current_l1_a": 2, "gas_m3": 1, "energy_import_kwh": True}
    fill(sqlite_file, [reading(0, meter_id=None, timestamp=None, **odd)])
    html = page.render(report_on(sqlite_file, meters=["dongle:d1"]))
    assert "hold no power" in html and "time of arrival" in html and html.count("<svg") == 1


def test_the_page_stands_alone_in_a_browser(sqlite_file, tmp_path):
    fill(
        sqlite_file, [text for seq, text in enumerate(autumn(meter_id="<i>E1")) if not 100 < seq < 124], "<i>"
    )
    path = tmp_path / "report.html"
    assert main(["report", "--db", sqlite_file, "-o", str(path)]) == 0
    with sync_playwright() as playwright:
        browser = launch_chromium(playwright)
        tab = browser.new_page(viewport={"width": 400, "height": 800})
        requests = []
        tab.on("request", lambda request: requests.append(request.url))
        tab.goto(path.as_uri())
        assert requests == [path.as_uri()]
        assert tab.inner_text("h1") == "Meter <i>E1" and tab.locator("i, script").count() == 0
        assert tab.locator("figure svg").count() == 4
        assert tab.evaluate("document.documentElement.scrollWidth") <= 400
        text = tab.inner_text("body")
    for expected in ("87.600 kWh", "150 W", "9000 W", "2026-10-25\t30.000\t100%", "2 h in all", "101 to 123"):
        assert expected in text


def test_the_widest_period(sqlite_file):
    fill(sqlite_file, [reading(seq, energy_import_kwh=5 + seq) for seq in range(2)])
    assert "<b>1 kWh</b> <small>incomplete" in page.render(report_on(sqlite_file, "0001-01-01", "9999-12-31"))
