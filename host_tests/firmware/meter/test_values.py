"""Counters and time, from the meter's wire to the broker and the history."""

from datetime import datetime, timedelta

import pytest

from host_tests.support.dongle import START_TIME
from p1dongle.bench import replay
from p1dongle.sim.meters import han
from p1dongle.sim.meters.ascii import sign, stamp
from p1dongle.sim.meters.base import P1_LINE
from p1dongle.sim.meters.household import ZONE

# Over hours, a blinking LED would be half of the firmware's calls to the simulator.
SLOW = {"mqtt.interval": 290, "homeassistant.enabled": False, "pins.led": "none"}


class Scripted:
    """Sends `make(seconds, time)` every `period` seconds."""

    line = P1_LINE

    def __init__(self, make, period=30):
        self.make, self.period = make, period

    def messages(self, start):
        for seconds in range(-start.second % self.period, 10**7, self.period):
            yield seconds, self.make(seconds, start + timedelta(seconds=seconds))


def telegram(when, wh, gas=None, meter="E1"):
    lines = [f"0-0:1.0.0({stamp(when.astimezone(ZONE))})", f"0-0:96.1.1({meter.encode().hex()})"]
    lines += [f"1-0:1.8.0({wh / 1000:010.3f}*kWh)", "1-0:1.7.0(01.200*kW)"]
    if gas is not None:
        lines += ["0-1:24.1.0(003)", f"0-1:24.2.1({stamp(when.astimezone(ZONE))})({gas:09.3f}*m3)"]
    return sign(("/TST5 x\r\n\r\n" + "".join(line + "\r\n" for line in lines) + "!").encode())


def column(device, name):
    answer = device.get_json("/api/quarters")
    return [row[answer["fields"].index(name)] for row in answer["rows"]]


@pytest.mark.long
def test_a_tenfold_han_register_is_held_until_the_owner_accepts_it(online):
    def make(seconds, when):
        wh = 5_000_000 + round((when - START_TIME).total_seconds()) // 4
        hourly = (wh if seconds < 3600 else wh + 45_000_000) if when.minute == when.second == 0 else None
        return bytes.fromhex(replay.han_list(0, when, 900, hourly)[3])

    link = online(SLOW | {"capacity.region": "norway"}, meter=Scripted(make), speed=20_000)
    device = link.device
    device.run_for(5400)
    halfway = link.wait_for_live()
    assert str(halfway["energy_import_kwh"]) == "5000.825"
    assert abs(float(halfway["energy_import_estimate_kwh"]) - 5000 - device.seconds / 4000) < 0.05
    device.run_for(9000)  # past three lists with the leap, two hours apart in all
    assert "energy_import_kwh" not in link.wait_for_live()
    assert link.status()["guard"]["holding"] == ["energy_import_kwh"]
    assert device.request("POST", "/api/accept").status == 401
    assert device.request("POST", "/api/accept", password=True).status == 200
    device.run_for(3300)
    assert link.wait_for_live()["energy_import_kwh"] > 50_000
    assert device.get_json("/api/capacity")["peak_w"] <= 910
    assert 0 < max(use or 0 for use in column(device, "import_wh")) <= 225


@pytest.mark.long
def test_gas_that_reads_zero_is_withheld_and_its_use_is_booked_when_it_is_back(online):
    def make(seconds, when):
        is_zero = seconds < 400 or 1800 <= seconds < 1800 + 3 * 3600
        return telegram(when, seconds // 3, 0 if is_zero else 640 + seconds / 10_000)

    link = online(SLOW, meter=Scripted(make, 300), speed=50_000)
    link.device.run_for(4 * 3600)
    published = [reading.get("gas_m3") for reading in link.wait_until_whole()]
    assert published[0] is None and min(filter(None, published)) > 640 and 0 not in published
    litres = column(link.device, "gas_l")
    assert sum(filter(None, litres)) == 90 * (len(litres) - 1)


def test_network_time_overrules_a_meter_that_is_months_off_also_after_a_power_cut(online):
    meter = Scripted(lambda seconds, when: telegram(when - timedelta(days=100), seconds // 3), 10)
    link = online(SLOW | {"capacity.region": "flanders"}, meter=meter, speed=5000)
    device = link.device
    device.run_for(1800)
    reading = link.wait_for_live()
    assert reading["time_source"] == "network"
    assert abs(datetime.fromisoformat(reading["timestamp"]) - device.now) < timedelta(minutes=10)
    assert reading["meter_timestamp"].startswith("2026-08-23")
    device.set_wifi(False)
    device.power_cut()
    device.run_for(1000)
    device.set_wifi(True)
    later = [one for one in link.wait_until_whole() if one["boot"] != reading["boot"]]
    assert "timestamp" not in later[0] and "meter_timestamp" in later[0]
    assert min(column(device, "time")) >= START_TIME.timestamp() - 900
    capacity = device.get_json("/api/capacity")
    assert [peak["period"] for peak in capacity["peaks"]] == ["2026-12"] and capacity["month_partial"]


def test_a_short_han_list_takes_away_the_export_that_it_contradicts(online):
    def make(seconds, when):
        powers = {"1.7.0": 0, "2.7.0": 2000} if seconds < 30 else {"1.7.0": 700}
        watts = han.structure(b"\x0f\0", bytes((22, han.W)))
        items = [han.structure(han.code(1, 0, code), han.u32(value), watts) for code, value in powers.items()]
        return han.frame("41088313", b"\x0f\x40\0\0\0\0" + han.structure(*items, tag=1))

    link = online(meter=Scripted(make, 2))
    link.device.run_for(40)
    powers = [(reading["power_w"], reading.get("power_export_w")) for reading in link.wait_until_whole()]
    assert set(powers) == {(-2000, 2000), (700, None)}


def test_a_list_of_bare_values_is_named_by_a_setting(online):
    push = b"\x0f\x40\0\0\0\0" + han.structure(han.u32(7), han.u32(1234), han.u32(2301))
    link = online(meter=Scripted(lambda *_: han.frame("41088313", push), 2))
    assert "power_w" not in link.wait_for_live() and "meter.list" in link.status()["meter"]["hint"]
    changes = {"meter.list": " -, 1.7.0, 32.7.0*0,1 "}
    assert link.device.request("PUT", "/api/settings", changes, password=True).status == 200
    reading = link.wait_for_live(5)
    assert (reading["power_w"], str(reading["voltage_l1_v"])) == (1234, "230.1")


def test_a_protocol_that_we_do_not_read_is_named(dongle):
    device = dongle(meter=Scripted(lambda *_: b"\x1b" * 4 + b"\1" * 4 + bytes(range(118, 200)), 2), speed=100)
    device.wait_for(lambda: "speaks SML" in device.get_json("/api/status")["meter"]["hint"])
