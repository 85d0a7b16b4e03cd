"""The capacity tariff's card promises only what holds."""

import re
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from host_tests.firmware.meter.test_values import Scripted
from host_tests.support import heaps
from p1dongle.bench import replay

FIRST = datetime(2026, 11, 30, 23, tzinfo=UTC)  # when December begins
HOUR = timedelta(hours=1)


@pytest.fixture
def home(dongle):
    """A dongle whose HAN meter sends `watts(time)`, run from `start` until `now` and then at leisure."""

    def make(watts, start, now, region="norway", period=60, **settings):
        meter = Scripted(lambda _, when: bytes.fromhex(replay.han_list(0, when, watts(when))[3]), period)
        settings |= {"capacity.region": region}
        device = dongle(meter=meter, start_time=start, settings=settings, heap=heaps.EVERYTHING, speed=1e5)
        device.run_for((now - start).total_seconds())
        device.set_speed(1)
        return device

    return make


def test_no_promise_after_a_power_cut_or_without_a_connection(home, browse):
    device = home(lambda _: 2200, FIRST - HOUR / 30, FIRST + HOUR * 0.72, period=10)
    page = browse(device.url)
    summary = page.locator("#capacity-summary")
    expect(summary).to_contain_text("Heading for a new peak: stay under")
    page.route("**/api/*", lambda route: route.abort())
    expect(summary).to_have_text("Without live readings, nothing is known of the running period.")

    device.power_cut(5)
    device.set_speed(50)
    device.run_for(70)
    device.set_speed(1)
    page.unroute_all()
    expect(summary).to_contain_text("Part of this period's use is unknown. You may be heading for a new peak")
    assert "headroom_w" not in device.get_json("/api/capacity")


def test_the_second_day_is_safe_for_three_and_a_late_peak_keeps_its_date(home, browse):
    evening = FIRST + 23 * HOUR
    device = home(
        lambda when: 6000 if evening <= when < evening + HOUR else 0,
        evening - HOUR / 20,
        evening + HOUR * 1.5,
    )
    page = browse(device.url, timezone_id="Asia/Tokyo")
    figures = page.locator("#capacity dl")
    # 6, 4.5 and 4.5 kW keep the mean under 5, and half of this hour is left.
    expect(figures).to_contain_text("Limit4.50\u00a0kW")
    expect(page.locator("#capacity-summary")).to_contain_text(
        re.compile(r"You can draw (8\.9|9\.[0-3])\d\skW")
    )
    expect(page.locator("#capacity-note")).to_contain_text("mean of three days")
    expect(figures).to_contain_text("Month's peak, 1 Dec6.00\u00a0kW")


def test_the_top_step_is_named(home, browse):
    device = home(lambda _: 9000, FIRST - HOUR / 20, FIRST + HOUR * 1.1, **{"capacity.steps": "1,2"})
    expect(browse(device.url).locator("#capacity-summary")).to_contain_text("You are in the top step")


def test_advice_is_withdrawn_while_a_long_call_keeps_the_polls_away(home, browse):
    page = browse("about:blank")
    page.clock.install()
    page.route("**/api/quarters*", lambda route: None)
    page.goto(home(lambda _: 400, FIRST - HOUR / 20, FIRST + HOUR / 30, "flanders", 10).url)
    expect(page.locator("#capacity-summary")).to_contain_text("You can draw")
    page.clock.fast_forward(16_000)
    expect(page.locator("#capacity-summary")).to_contain_text("Without live readings")
    expect(page.locator("#state")).not_to_have_text("Live")


def test_the_end_of_a_period_brings_no_advice_that_nobody_can_use(home, browse):
    device = home(lambda _: 400, FIRST - HOUR / 20, FIRST + timedelta(minutes=12), "flanders", 10)
    summary = browse(device.url).locator("#capacity-summary")
    expect(summary).to_have_text("This period is well under its limit, and ends in 2 min.")
    device.set_speed(1e3)
    device.run_for((FIRST + timedelta(minutes=14, seconds=12) - device.now).total_seconds())
    device.set_speed(1)
    expect(summary).to_have_text("This period ends within a minute.")
