"""Prices, from the call to the daily totals."""

from datetime import timedelta

from host_tests.support import heaps
from host_tests.support.dongle import START_TIME
from p1dongle.sim import meters
from p1dongle.sim.history import Past, quarters_between

MIDNIGHT = START_TIME.replace(hour=0, minute=0) - timedelta(hours=1)  # in Brussels


def test_prices_that_come_late_reach_a_day_that_was_summed_without_them(dongle):
    one = dongle(speed=200, start=False)
    times = quarters_between(MIDNIGHT - timedelta(days=1), one.now)
    one.flash.write_files(Past(meters.create("dsmr5"), one.now).quarter_files(times))

    def yesterday():
        answer = one.get_json("/api/days")
        return answer["rows"] and dict(zip(answer["fields"], answer["rows"][0]))

    def upload(start, prices):
        body = {"start": int(start.timestamp()), "step": 3600, "currency": "EUR", "per_kwh": prices}
        return one.request("PUT", "/api/prices", body, password=True).status

    before = one.start().wait_for(yesterday)
    assert before["import_wh"] > 0 and before["import_priced_wh"] == 0
    assert upload(MIDNIGHT, [0.1] * 48) == 200
    assert upload(MIDNIGHT - timedelta(days=1), [0.25] * 23 + ["dear"]) == 400
    assert one.get_json("/api/prices")["start"] == MIDNIGHT.timestamp()
    assert one.get_json("/api/days")["until"] == MIDNIGHT.timestamp() and yesterday() == before
    assert upload(MIDNIGHT - timedelta(days=1), [0.25] * 24) == 200
    one.wait_for(lambda: yesterday() and yesterday()["import_priced_wh"])  # it is absent while it is summed
    assert yesterday()["import_worth"] == before["import_wh"] * 250_000


def test_an_upload_waits_for_a_shortage_to_pass(online):
    one = online(meter=None, speed=5)
    body = {"start": int(MIDNIGHT.timestamp()), "step": 3600, "currency": "EUR", "per_kwh": [0.1]}
    size, ends = one.heaps().python_total, one.seconds + 4
    heaps.fill(one, leave=8_000, seconds=4)
    one.run_for(1)
    assert one.request("PUT", "/api/prices", body, password=True).json() == {"saved": 1}
    assert one.seconds >= ends and one.heaps().python_total == size
