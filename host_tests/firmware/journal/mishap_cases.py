"""Over any span, history adds up to the register's rise, and what is estimated says so."""

import os
import random

from host_tests.firmware.journal.home import DAY, HOUR, PERIOD, START, UNIX_2000, Home
from host_tests.support.littlefs import PowerCut

MIDNIGHT = START + 22 * HOUR  # the first in Brussels


def history(home):
    return [home.dongle.text(path, detail="1") for path in ("/api/days", "/api/quarters", "/api/registers")]


def test_one_odd_time_changes_nothing():
    expected = history(Home().begin().live(DAY))
    for late in 8 * DAY, -8 * DAY, 2 * HOUR, -600, 4000 * DAY, -9000 * DAY:
        home = Home().begin().live(22 * HOUR - PERIOD).spoil(1, late).live(2 * HOUR)
        assert history(home) == expected, late


def test_an_odd_time_as_the_first_after_a_power_cut_changes_nothing():
    expected = history(Home().begin().live(HOUR).power_cut(HOUR + PERIOD).live(HOUR))
    for late in 8 * DAY, -8 * DAY:
        assert history(Home().begin().live(HOUR).power_cut(HOUR).spoil(1, late).live(HOUR)) == expected


def test_a_clock_that_was_ahead_leaves_no_days_behind():
    for late in 3 * HOUR, 8 * DAY, 40 * DAY:
        home = Home().begin().live(DAY).spoil(6, late).live(2 * HOUR)
        assert home.check() > 90 and len(home.dongle.days()) == 1
        assert home.quarters()[-1]["time"] - UNIX_2000 == home.now
        assert len(home.table("/api/registers")[1]) == 2 and len(os.listdir("/data/days")) == 1


def test_a_clock_that_is_behind_costs_no_quarter_and_still_adds_up():
    home = Home().begin().live(DAY)
    before = home.quarters()[:-1]
    home.spoil(8, -10 * HOUR)
    assert home.booked() == home.used
    assert home.live(HOUR).check() and home.quarters()[: len(before)] == before


def test_a_clock_that_was_ahead_for_long_is_waited_for_and_the_use_meanwhile_is_marked():
    home = Home()
    home.late = 2 * HOUR
    home.begin().live(2 * DAY)
    home.late = 0
    home.live(4 * HOUR)
    assert home.booked() == home.used
    assert [row["estimated"] for row in home.quarters() if row["import_wh"] > 250] == [1]


def test_the_networks_time_is_believed_at_once():
    home = Home().begin().live(HOUR)
    home.spoil(40, HOUR)
    home.dongle.clock.set(home.now, "network")
    assert home.live(HOUR).booked() == home.used and home.quarters()[-1]["time"] - UNIX_2000 == home.now


def test_an_absence_of_any_length_is_shared_out_and_marked():
    for length in 2, 49, 130:
        home = Home().begin().live(HOUR).power_cut(length * DAY).live(HOUR)
        summed = home.dongle.days()
        assert home.booked() == home.used and len(summed) == length
        assert all(day["estimated_hours"] for day in summed)
        assert all(abs(day["import_wh"] - 250 * day["quarters"]) <= 1 for day in summed)


def test_a_value_that_was_too_high_is_taken_back():
    for wh, before, telegrams in (9000, 1, 1), (9000, 2, 1), (1500, 1, 3), (20_000, 175, 2):
        home = Home().begin().live(before * PERIOD).spoil(telegrams, too_high=wh).live(2 * HOUR)
        assert home.check() and home.dongle.guard.register_offsets() == {}
        for day in home.table("/api/registers")[1]:
            kept = round(day["energy_import_kwh"] * 1000) if day["energy_import_kwh"] else None
            assert kept in (None, home.register - home.used + home.seen[day["read_at"] - UNIX_2000])


def test_a_tiny_rise_is_taken_back_from_a_register_that_stands_still():
    home = Home(lambda: 0).begin().live(PERIOD).spoil(1, too_high=5).live(2 * HOUR)
    assert home.booked() == 0 == home.used


def test_a_new_zone_counts_nothing_twice_when_the_oldest_quarters_have_gone():
    home = Home().begin()
    for _ in range(9):
        home.live(HOUR).power_cut(7 * DAY - HOUR)
    home.live(HOUR)
    assert len(os.listdir("/data/quarters")) == 7
    for zone in "UTC", "+14:00", "-11:00", "CET":
        home.change_zone(zone).check()
    lengths = [day["quarters"] for day in home.change_zone("UTC").dongle.days()]
    assert lengths[24:-1] == [96] * (len(lengths) - 25)  # 25 October too


def test_a_swap_loses_no_quarter():
    home = Home().begin().live(HOUR).swap_meter(12).live(HOUR).swap_meter(70_000_000).live(HOUR)
    assert home.check() and [row["estimated"] for row in home.quarters()].count(1) == 2


def test_registers_are_those_on_the_meter_and_say_when_they_were_read():
    home = Home().begin().live(HOUR).swap_meter(7000).live(21 * HOUR - PERIOD)
    at_midnight = home.register
    home.power_cut(2 * DAY + 5 * HOUR).live(HOUR)
    _, first, later = home.table("/api/registers")[1]
    assert first["time"] == first["read_at"] == MIDNIGHT + UNIX_2000
    assert (first["energy_import_kwh"], first["gas_m3"]) == (at_midnight / 1000, None)
    assert (later["time"] - first["time"], later["read_at"] - later["time"]) == (2 * DAY, 5 * HOUR + 900)
    span = {"from": str(first["time"] + DAY), "to": str(later["time"])}
    assert home.table("/api/registers", **span)[1] == []


def test_a_power_cut_at_any_write_of_a_rewind_loses_nothing():
    home = Home(blocks=32).begin().live(HOUR).spoil(4, 2 * DAY).live(PERIOD)
    before, state = bytes(home.flash.data), (home.now, home.register, home.used)
    for cut in range(1000):
        home.flash.data[:] = before
        home.now, home.register, home.used = state
        home.power_cut(0).flash.writes_left = cut
        try:
            home.live(2 * PERIOD)
            break
        except PowerCut:
            home.power_cut(0).live(HOUR).check()
    assert 10 < cut < 999


def befall(home):
    kind = random.randrange(7)
    if kind == 0:
        home.power_cut(PERIOD * random.choice((0, 1, 20, 300, 2000)))
    elif kind == 1:
        home.flash.writes_left = random.randrange(12)
        try:
            home.live(2 * HOUR)
        except PowerCut:
            pass
        home.power_cut(PERIOD)
    elif kind == 2:
        home.spoil(
            random.choice((1, 1, 2, 9)), late=random.choice((-1, 1)) * random.randrange(12, 2000) * 900
        )
    elif kind == 3:
        home.live(PERIOD).spoil(random.randint(1, 3), too_high=random.randrange(3000, 9000))
        home.live(HOUR)
    elif kind == 4:
        home.change_zone(random.choice(("UTC", "CET", "EET", "+09:00", "-05:00")))
    elif kind == 5:
        home.live(HOUR).swap_meter(random.choice((3, 90_000_000)) + 100_000 * home.meter)
    else:
        home.live(random.randrange(DAY))


def test_any_mix_of_mishaps_adds_up():
    mix_mishaps(range(2))  # more_mishap_cases.py has further seeds


def mix_mishaps(seeds):
    for seed in seeds:
        random.seed(seed)
        home = Home(lambda: random.randrange(2000)).begin().live(HOUR)
        home.name = "seed %d" % seed
        for _ in range(14):
            befall(home)
            home.live(PERIOD * random.choice((0, 1, 2, 10)))
        assert home.live(3 * HOUR).check() > 10
