"""The real guard on MicroPython, with time told to it."""

from datetime import UTC, datetime, timedelta

import pytest

from p1dongle.bench import replay
from p1dongle.sim.meters.household import ZONE

BEGIN = datetime(2026, 3, 10, 9, tzinfo=UTC)
T1, T2, TOTAL = "energy_import_t1_kwh", "energy_import_t2_kwh", "energy_import_kwh"


class Story:
    """Messages one after another; `looks()` has what came of each."""

    def __init__(self, settings=None):
        self.now, self.settings = BEGIN, settings
        self.events = [replay.start(settings)]

    def send(self, t1, t2=500, after=1, meter="E1", more="", meter_clock=True, own_clock=False, times=1):
        for _ in range(times):
            self.now += timedelta(seconds=after)
            lines = f"1-0:1.8.1({t1:.3f}*kWh) 1-0:1.8.2({t2:.3f}*kWh) 1-0:1.7.0(0.5*kW) {more}"
            lines += f" 0-0:96.1.1({meter.encode().hex()})" if meter else ""
            when = self.now.astimezone(ZONE) if meter_clock else None
            self.events.append(replay.telegram(after, when, lines, self.now if own_clock else None))
        return self.look()

    def gas(self, m3, stamp="260310090000W", meter="G1", **options):
        lines = f"0-1:24.1.0(003) 0-1:96.1.0({meter.encode().hex()}) 0-1:24.2.1({stamp})({m3:.3f}*m3)"
        return self.send(1000, more=lines, **options)

    def han(self, import_wh=None, after=10, times=1):
        for _ in range(times):
            self.now += timedelta(seconds=after)
            self.events.append(replay.han_list(after, self.now, 900, import_wh))
        return self.look()

    def look(self):
        self.events.append(replay.LOOK)
        return self

    def restart(self, off=0, orderly=True, settings=None):
        self.now += timedelta(seconds=off)
        self.events.append(replay.start(settings or self.settings, orderly))
        return self

    def looks(self):
        return replay.replay(self.events)

    def values(self, name=T1):
        return [look["reading"].get(name) for look in self.looks()]


def test_a_fall_is_held_with_its_total_and_counted_while_the_rest_goes_out():
    _, held, after = Story().send(1000).send(999.999, t2=500.1).send(1000.001, t2=500.1).looks()
    assert T1 not in held["reading"] and TOTAL not in held["reading"]
    assert (held["reading"][T2], held["reading"]["power_w"]) == (500.1, 500)
    assert held["guard"] == {"held": 1, "holding": [T1], "values": {T1: [1_000_000, 999_999]}}
    assert (after["reading"][TOTAL], after["guard"]["holding"]) == (1500.101, [])


def test_a_second_water_meter_is_guarded_by_its_own_id():
    story = Story()
    for m3, meter in (40, "5732"), (39, "5732"), (1, "5733"):
        lines = "0-1:24.1.0(007) 0-1:96.1.0(5731) 0-1:24.2.1(260310090000W)(100*m3) "
        story.send(
            1000, more=lines + f"0-2:24.1.0(006) 0-2:96.1.0({meter}) 0-2:24.2.1(260310090000W)({m3}*m3)"
        )
    assert (story.values("water_m3"), story.values("water_2_m3")) == ([100] * 3, [40, None, 1])


def test_a_leap_is_judged_against_the_time_that_has_passed():
    story = Story().send(1000).send(1050).send(1000.001).send(1050, after=3600)
    assert story.values() == [1000, None, 1000.001, 1050]


def test_standing_still_for_days_earns_no_leap():
    assert Story().send(1000, after=600, times=500).send(1050).values() == [1000, None]


def test_ratios_widen_the_limit_and_changing_them_starts_afresh():
    story = Story({"meter.ct_ratio": 100}).send(10).send(11).send(5000)
    assert story.restart(settings={"meter.ct_ratio": 1}).send(11).values() == [1000, 1100, None, 11]


@pytest.mark.parametrize("orderly", [True, False])
def test_a_false_zero_is_held_at_the_first_reading_after_a_restart(orderly):
    story = Story().send(1000).restart(orderly=orderly).send(0, t2=0).send(1000.002)
    assert story.values(TOTAL) == [1500, None, 1500.002]


@pytest.mark.parametrize("clock", [{}, {"meter_clock": False, "own_clock": True}])
def test_a_week_without_power_allows_a_weeks_use(clock):
    story = Story().send(1000, **clock).restart(7 * 86400, orderly=False).send(90000, **clock)
    assert story.send(1400, **clock).values() == [1000, None, 1400]


def test_a_false_zero_of_half_an_hour_does_not_become_the_baseline():
    story = Story().send(1000).send(0, after=10, times=180).send(1000.3)
    assert story.values() == [1000, None, 1000.3]


def test_a_lasting_fall_becomes_the_baseline_even_without_any_clock():
    story = Story().send(1000, meter_clock=False).send(400, after=10, times=60, meter_clock=False)
    story.send(400.1, after=10, times=32, meter_clock=False).send(1000.2, meter_clock=False)
    assert story.values(TOTAL) == [1500, None, 900.1, None]
    assert story.looks()[-1]["offsets"] == {T1: 600_000, TOTAL: 600_000}


@pytest.mark.parametrize("value", [70000, 1050, 100, 0])
def test_a_leap_a_moved_point_and_a_zero_stay_held_for_days_and_through_restarts(value):
    step = 0.001 if value else 0
    story = Story().send(1000).send(value, after=1).send(value + step, after=300, times=600)
    story.restart(60, orderly=False).send(value + 2 * step, after=300, times=20)
    assert story.send(1030).values(TOTAL) == [1500, None, None, None, 1530]


def test_the_owner_can_accept_a_leap_which_is_then_no_use():
    story = Story().send(1000).send(70000).send(70000.5, after=60)
    story.events.append(replay.ACCEPT)
    _, _, held, accepted = story.restart().send(70000.6).looks()
    assert held["guard"]["values"] == {T1: [1_000_000, 70_000_500]}
    assert (accepted["reading"][TOTAL], accepted["guard"]["holding"]) == (70500.6, [])
    assert accepted["offsets"] == {T1: -69_000_000, TOTAL: -69_000_000}


def test_time_that_the_network_tells_late_explains_a_rise():
    clocks = {"meter_clock": False, "own_clock": True}
    story = Story().send(1000, **clocks).restart(3 * 86400, orderly=False).send(1040, meter_clock=False)
    assert story.send(1040, **clocks).values() == [1000, None, 1040]


@pytest.mark.parametrize("first", [5000, 50_000_000])
def test_an_hourly_register_that_the_power_cannot_explain_stays_held(first):
    story = Story().han(first)
    for hour in range(1, 6):
        story.han(times=359).han(10 * first + 900 * hour)
    assert story.values(TOTAL)[2::2] == [None] * 5


def test_an_estimate_follows_the_power_and_waits_for_a_register_that_is_behind():
    story = Story().han(5_000_000).han(times=180).han(times=179).han(5_000_800).han(times=20).han(times=100)
    estimates = story.values("energy_import_estimate_kwh")
    assert estimates == [None, 5000.447, 5000.895, 5000.895, 5000.895, 5001.1]
    assert story.values(TOTAL) == [5000, 5000, 5000, 5000.8, 5000.8, 5000.8]


def test_a_submeters_zero_is_withheld_until_it_counts():
    assert Story().gas(0).gas(0, after=60, times=300).gas(640).values("gas_m3") == [None, None, 640]
    back = Story().gas(640).gas(0, after=60, times=300).gas(640.5)
    assert back.values("gas_m3") == [640, None, 640.5] and back.looks()[-1]["offsets"] == {}
    for meter in "G1", "G2":
        new = Story().gas(640).gas(0, meter=meter, after=60, times=300).gas(0.012, meter=meter)
        assert new.values("gas_m3") == [640, None, 0.012]
        assert 639_988 <= new.looks()[-1]["offsets"]["gas_m3"] <= 640_000


@pytest.mark.parametrize("count", [3, 90000])
def test_after_a_swap_or_a_new_ratio_the_offset_carries_the_count_on(count):
    swapped = Story().send(1000).send(count, t2=1, meter="E2").looks()[-1]
    assert swapped["reading"][TOTAL] * 1000 + swapped["offsets"][TOTAL] == 1_500_000
    assert swapped["reading"]["register_restarts"] == 3
    rescaled = Story().send(1000, meter="").restart(settings={"meter.ct_ratio": 40}).send(1000, meter="")
    assert 60_000_000 + rescaled.looks()[-1]["offsets"][TOTAL] == 1_500_000


def test_wild_values_never_last():
    story = Story().send(1000)
    for n in range(40):
        story.send(100 + 300 * (n % 2), after=60)
    assert story.values() == [1000] + [None] * 40


def test_a_swap_starts_afresh_but_a_missing_id_does_not():
    story = Story().send(1000).send(0, meter="").send(3, t2=1, meter="E2").send(2, t2=1, meter="E2")
    assert story.values(TOTAL) == [1500, None, 4, None]


def test_a_rollover_passes_at_once_but_not_a_zero_or_a_short_dial():
    assert Story().send(999999.998).send(0).send(0.004).values(TOTAL) == [1000499.998, None, 500.004]
    assert Story().send(999.998).send(0.004).values() == [999.998, None]


def test_gas_goes_by_its_own_id():
    story = Story().gas(800).gas(0).gas(2000).gas(801).gas(0.5, meter="G2")
    looks = story.looks()
    assert [look["reading"].get("gas_m3") for look in looks] == [800, None, None, 801, 0.5]
    assert all(look["reading"][T1] == 1000 for look in looks)
    lines = "0-1:24.1.0(003) 0-1:96.1.0(4731) 0-1:24.2.1(260310090000W)(0.000*m3)"
    assert Story().gas(800).send(1, meter="E2", more=lines).values("gas_m3") == [800, None]


def test_gas_may_catch_up_only_after_being_out_of_touch():
    silent = Story().gas(800, after=600, times=400).gas(900, stamp="260313030000W")
    assert silent.values("gas_m3") == [800, 900]
    idle = Story().gas(800, after=600, times=400).gas(800, stamp="260313030000W").gas(900)
    assert idle.values("gas_m3") == [800, 800, None]


def test_hourly_totals_may_rise_by_an_hours_use_and_one_bad_hour_does_not_last():
    story = Story().han(5_000_000).han(times=359).han(5_003_000).han(times=359)
    story.han(0).han(times=359).han(5_009_000)
    assert story.values(TOTAL) == [5000, 5000, 5003, 5003, None, None, 5009]


def test_saves_stay_within_the_budget_even_if_the_id_flaps():
    steady = Story().send(1000, after=60, times=1440).looks()[-1]
    flapping = Story()
    for n in range(1440):
        flapping.send(1000, after=60, meter=f"E{n % 2}")
    assert 90 <= steady["saves"]["guard"] <= 97
    assert flapping.looks()[-1]["saves"]["guard"] <= 200


@pytest.mark.parametrize("off", [0, 7 * 86400])
def test_a_return_from_a_value_that_passed_takes_it_back(off):
    story = Story().send(1000).restart(off).send(1009 + off / 1000)
    held, back = story.send(1000.01).send(1000.02, after=60, times=16).looks()[-2:]
    assert T1 not in held["reading"] and (back["reading"][T1], back["reading"][TOTAL]) == (1000.02, 1500.02)
    assert back["offsets"] == {} and "register_restarts" not in back["reading"]


def test_a_leap_of_long_ago_does_not_make_a_reset_a_return():
    story = Story().send(1000).send(1005)
    for step in range(1, 100):
        story.send(1005 + step * 0.09, after=60)
    assert story.send(1010, after=60, times=17).looks()[-1]["offsets"] == {T1: 3910, TOTAL: 3910}
