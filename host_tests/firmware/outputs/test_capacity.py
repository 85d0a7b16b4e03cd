"""The real capacity part on MicroPython, with time told to it."""

from datetime import UTC, datetime, timedelta

import pytest

from p1dongle.bench import capacity, replay
from p1dongle.sim.meters.household import ZONE

FLANDERS, NORWAY = {"capacity.region": "flanders"}, {"capacity.region": "norway"}
HISTORY = "0-0:98.1.0({})(1-0:1.6.0)(1-0:1.6.0){}"


class Load:
    """A meter whose register follows the powers that are drawn."""

    def __init__(self, settings, begin=datetime(2026, 3, 10, 9, tzinfo=UTC)):
        self.now, self.wh = begin, 1_000_000
        self.events = [replay.start(settings)]

    def draw(self, watts, seconds, step=10, more=""):
        for _ in range(seconds // step):
            lines = f"1-0:1.8.0({self.wh / 1000:.3f}*kWh) 1-0:1.7.0({watts / 1000:.3f}*kW) {more}"
            self.events.append(replay.telegram(step, self.now.astimezone(ZONE), lines))
            self.now += timedelta(seconds=step)
            self.wh += watts * step / 3600
        return self

    def report(self):
        return replay.replay([*self.events, replay.LOOK])[-1]["capacity"]

    def warnings(self):
        """(seconds into the hour, on)"""
        return [(answer["time"] % 3600, answer["warning"]) for answer in replay.replay(self.events)]


@pytest.mark.parametrize("region", ["flanders", "norway"])
@pytest.mark.parametrize(
    "begin",
    [datetime(2026, 10, 23, 22, tzinfo=UTC), pytest.param(capacity.BEGIN, marks=pytest.mark.slow)],
    ids=["nine days", "a month"],
)
@pytest.mark.long
def test_figures_equal_an_independent_calculation(region, begin):
    outcome = capacity.compare(capacity.Month(region, 0, begin), 60, capacity.Outcome())
    assert outcome.differences == []
    assert outcome.leads_s and outcome.saves_a_day < 200


def test_the_meters_own_registers_are_preferred_and_each_month_is_floored():
    months = [(2025, month) for month in range(3, 13)] + [(2026, month) for month in (1, 2, 3)]
    peaks = [9.0, 9.0, 1.0] + [4.0] * 10  # of February 2025 to February 2026; the first two are too old
    entries = "".join(
        f"({year % 100}{month:02}01000000W)(632525252525W)({kw:.3f}*kW)"
        for (year, month), kw in zip(months, peaks)
    )
    own = "1-0:1.4.0(0.400*kW) 1-0:1.6.0(260303181500W)(3.100*kW) " + HISTORY.format(13, entries)
    report = Load(FLANDERS).draw(1000, 310, more=own).report()
    assert (report["source"], report["average_w"], report["forecast_w"]) == ("meter", 400, 1066)
    assert (report["peak_w"], report["peak_timestamp"]) == (3100, "2026-03-03T18:15:00+01:00")
    assert report["headroom_w"] == (3100 - 400) * 900 // 600
    assert report["billing_w"] == (2500 + 10 * 4000 + 3100) // 12
    assert [peak["period"] for peak in report["peaks"]][::11] == ["2025-04", "2026-03"]


def test_a_warning_comes_early_and_stays_while_it_is_obeyed():
    load = Load(FLANDERS).draw(300, 900).draw(6000, 120)
    for _ in range(6):  # a thermostat
        load.draw(300, 30).draw(6000, 30)
    (raised, on), (_, off) = load.draw(300, 600).warnings()
    assert on and not off
    assert raised - 900 <= 90  # the limit would be passed at 375 s


def test_a_kettle_or_a_motors_start_raises_no_warning():
    load = Load(FLANDERS).draw(3500, 180).draw(400, 100).draw(9000, 3, step=1).draw(400, 700)
    assert load.warnings() == [] and load.report()["peak_w"] > 1000


def test_another_meter_or_a_false_zero_sets_no_peak():
    load = Load(FLANDERS).draw(1800, 300)
    load.wh, true = 0, load.wh
    load.draw(1800, 60)
    load.wh += true
    load.draw(1800, 240, more="0-0:96.1.1(4531)")
    load.wh += 40_000_000
    assert load.draw(1800, 400, more="0-0:96.1.1(4532)").report()["peak_w"] == 1800


def test_one_wrong_date_does_not_wipe_the_books():
    load = Load(FLANDERS).draw(3600, 910)
    load.now += timedelta(days=400)
    load.draw(0, 10)
    load.now -= timedelta(days=400)
    report = load.draw(0, 1800).report()
    assert (report["peak_w"], report["peak_timestamp"]) == (3600, "2026-03-10T10:15:00+01:00")


def test_a_start_in_mid_period_is_marked_partial():
    load = Load(FLANDERS, datetime(2026, 3, 10, 9, 5, tzinfo=UTC)).draw(1000, 60)
    assert load.report()["partial"] and not {"peak_w", "headroom_w"} & set(load.report())
    assert not load.draw(1000, 900).report()["partial"]


@pytest.mark.parametrize(("in_lower", "step", "bounds"), [(False, 3, (5000, 10000)), (True, 2, (2000, 5000))])
def test_norway_takes_three_different_days_and_the_limit_falls_as_set(in_lower, step, bounds):
    load = Load(NORWAY | {"capacity.limit_in_lower_step": in_lower})
    for watts in (6000, 5400, 3600, 1200):
        load.draw(watts, 7200, step=300).draw(0, 22 * 3600, step=3600)
    report = load.report()
    assert (report["billing_w"], report["peak_w"], report["step"]) == (5000, 6000, step)
    assert (report["step_from_w"], report["step_to_w"]) == bounds


@pytest.mark.parametrize(
    ("days", "limit"),
    [((0,), 1999), ((6000,), 6000), ((6000, 0), 4499), ((6000, 5000), 5000), ((6000, 5000, 0), 3999)],
)
def test_norways_limit_leaves_the_days_to_come_their_share(days, limit):
    load = Load(NORWAY).draw(0, 3600, step=600)
    for index, watts in enumerate(days):
        load.draw(0, 22 * 3600 * bool(index), step=3600).draw(watts, 3600, step=600).draw(0, 3600, step=600)
    assert load.report()["limit_w"] == limit


@pytest.mark.parametrize("orderly", [True, False])
def test_without_a_register_a_power_cut_soon_after_a_save_leaves_the_hour_partial(orderly):
    load = Load(NORWAY)
    for second in range(0, 1150, 10):
        if second == 1140:
            load.events.append(replay.start(NORWAY, orderly))
        load.events.append(
            replay.han_list(10, load.now + timedelta(seconds=second), 9000 if second > 920 else 300)
        )
    report = load.report()
    assert (report["partial"], "headroom_w" in report) == (not orderly, orderly)


def test_norways_top_step_has_no_limit():
    report = Load(NORWAY | {"capacity.steps": "1.5"}).draw(9000, 4000, step=100).report()
    assert (report["step"], report["warning"]) == (2, False)
    assert not {"limit_w", "headroom_w", "step_to_w"} & set(report)


def test_hours_follow_a_zone_with_half_an_hour():
    load = Load(NORWAY | {"time.zone": "+05:30"})
    load.events += [replay.han_list(10, load.now + timedelta(seconds=n), 2000) for n in range(0, 5500, 10)]
    assert load.report()["peak_timestamp"] == "2026-03-10T11:00:00+05:30"
