"""The running hour's rank in its day, on MicroPython and real littlefs."""

import json

from firmware.prices.current import price_message, prices_now
from firmware.prices.rank import hour_rank
from firmware.runtime import storage
from host_tests.firmware.journal.days_cases import DAY, MIDNIGHT, prices, put
from host_tests.firmware.journal.household import Dongle
from host_tests.support.littlefs import Flash
from meterport.timestamps import to_seconds


def fresh_dongle():
    Flash(32)
    return Dongle()


def put_hours(values, start=MIDNIGHT, currency="EUR"):
    put(prices(",".join(map(str, values)), start, 3600, currency))


def rank_at(dongle, time):
    dongle.clock.now = lambda: time
    return hour_rank(dongle)


def ranks(dongle, start=MIDNIGHT, hours=24, second=0):
    return [rank_at(dongle, start + hour * 3600 + second) for hour in range(hours)]


def test_hours_rank_by_their_mean_and_ties_go_to_the_earlier():
    dongle = fresh_dongle()
    put_hours([-9] * 72, MIDNIGHT - DAY)  # the days beside it do not count
    put(prices("-1,1,1,1, 0.2,0.2,0.2,0.2, -0.1,0,0,0, 0,0.4,0.4,0" + ",0.3" * 80))
    expected = [24, 2, 1, 3] + list(range(4, 24))
    assert ranks(dongle) == expected and ranks(dongle, second=3599) == expected


def test_a_clock_change_makes_23_or_25_hours():
    for month, day, hour, hours in (3, 28, 23, 23), (10, 24, 22, 25):
        dongle, start = fresh_dongle(), to_seconds(2026, month, day, hour, 0, 0)
        put_hours(range(hours, 0, -1), start)
        assert ranks(dongle, start - 3600, hours + 2) == [None] + list(range(hours, 0, -1)) + [None]


def test_the_day_is_that_of_the_zone():
    dongle = fresh_dongle()
    put_hours(range(72), MIDNIGHT - DAY)
    for zone, rank in ("CET", 1), ("EET", 2), ("WET", 24), ("+05:30", 4):
        dongle.settings["time.zone"] = zone
        assert rank_at(dongle, MIDNIGHT) == rank, zone


def test_there_is_no_rank_without_the_time_or_the_whole_day_in_one_currency():
    dongle = fresh_dongle()
    assert rank_at(dongle, MIDNIGHT) is None
    put(prices("1," * 94 + "null,1"))
    assert rank_at(dongle, MIDNIGHT) is None
    put(prices("1", MIDNIGHT + 94 * 900, currency="NOK"))
    assert rank_at(dongle, MIDNIGHT) is None
    put(prices("1", MIDNIGHT + 94 * 900))
    assert rank_at(dongle, MIDNIGHT) == 1
    assert rank_at(dongle, None) is None and prices_now(dongle, None) == ("", {})


def test_only_the_message_offers_sensors_and_it_has_the_rank():
    dongle = fresh_dongle()
    put_hours(range(24))
    assert rank_at(dongle, MIDNIGHT + 7200) == 3
    assert prices_now(dongle, None) == ("EUR", {"spot_per_kwh": 2_000_000})
    assert storage.load("price", {}) == {}
    assert json.loads(price_message(dongle, None))["hour_rank"] == 3
    assert storage.load("price", {})["names"] == ["spot_per_kwh"]
