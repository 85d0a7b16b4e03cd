"""Each example, with other constants at its top, through the whole firmware."""

import json
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from host_tests.firmware.scripts.support import RUNNING, Steered, example

MIDNIGHT = datetime(2026, 11, 30, 23, tzinfo=UTC)  # in CET


def seconds_until(scripts, level):
    began = scripts.device.seconds
    scripts.wait_for_pin(5, level)
    return scripts.device.seconds - began


@pytest.mark.long
def test_the_relay_follows_the_surplus_with_its_least_times(scripted):
    meter = Steered(watts=-1499)
    scripts = scripted(meter=meter, chip="esp32c3")
    device = scripts.device
    assert scripts.put("surplus", example("surplus", STEADY_S=20, LEAST_ON_S=90, LEAST_OFF_S=60)) == RUNNING
    device.run_for(70)
    meter.watts = -1500
    assert 19 < seconds_until(scripts, 1) < 30
    meter.watts = 201
    assert 80 < seconds_until(scripts, 0) < 100
    meter.watts = -3000
    assert 50 < seconds_until(scripts, 1) < 70
    meter.watts = 200
    device.run_for(100)
    meter.watts = 2200  # a kettle
    device.run_for(12)
    meter.watts = 0
    device.run_for(30)
    assert device.log.count("GPIO5 is high") == 2 and device.driven(5) == 1


@pytest.mark.long
def test_the_plug_is_on_in_the_cheapest_hour_and_off_when_the_meter_is_silent(scripted, peer):
    def turns():
        return [call.path.removeprefix("/relay/0?") for call in peer.calls]

    scripts = scripted(meter=Steered(), start_time=datetime(2026, 12, 1, 3, 57, tzinfo=UTC))
    device, prices = scripts.device, [0.3] * 24
    prices[5] = -0.01
    day = {"start": int(MIDNIGHT.timestamp()), "step": 3600, "currency": "EUR", "per_kwh": prices}
    assert device.request("PUT", "/api/prices", day, password=True).status == 200
    constants = {"SHELLY": peer.address, "LOAD_W": None, "CHEAPEST_HOURS": 1}
    scripts.put("surplus", example("surplus", **constants, LEAST_OFF_S=10))
    device.wait_for(turns, "the cheapest hour")
    assert "04:00:29" < f"{device.now.astimezone(UTC):%T}" < "04:00:50"
    device.wait_for(lambda: len(turns()) == 3, "the timer to be renewed")
    device.set_meter(None)
    device.wait_for(lambda: turns()[-1] == "turn=off", "the plug to go off")
    assert set(turns()[:-1]) == {"turn=on&timer=90"} and device.driven(5) is None


def test_influxdb_gets_every_digit_and_a_refusal_stops_nothing(scripted, peer):
    peer.answer = b"HTTP/1.1 401 Unauthorized\r\n\r\nwrong token"
    scripts = scripted(meter=Steered(watts=-250))
    url = f"http://{peer.address}/api/v2/write?org=home&bucket=energy"
    scripts.put("influxdb", example("influxdb", URL=url, TOKEN="abc==", MEASUREMENT="my home", EVERY_S=2))
    scripts.device.wait_for(lambda: len(peer.calls) >= 2, "two writes")
    method, path, headers, body = peer.calls[1]
    assert (method, path) == ("POST", "/api/v2/write?org=home&bucket=energy")
    assert headers["Authorization"] == "Token abc=="
    measurement, _, fields = body.decode().rpartition(" ")
    numbers = {name: Decimal(text) for name, text in (field.split("=") for field in fields.split(","))}
    reading = scripts.device.get_json("/api/reading")
    assert numbers == {name: value for name, value in reading.items() if not isinstance(value, str)}
    assert measurement == "my\\ home" and numbers["energy_import_kwh"] == Decimal("16384.001")
    assert "InfluxDB answered 401 b'wrong token'" in scripts.device.log


def warnings(peer):
    return [json.loads(call.body) for call in peer.calls]


@pytest.mark.long
def test_an_overload_and_a_coming_peak_are_each_told_once(scripted, peer):
    meter = Steered()
    start = datetime(2026, 12, 1, 3, 13, tzinfo=UTC)
    scripts = scripted(meter=meter, settings={"capacity.region": "flanders"}, start_time=start)
    device = scripts.device
    scripts.put("alerts", example("alerts", URL=f"http://{peer.address}/hook", FUSE_A=16))
    meter.amps = 30
    device.run_for(4)
    meter.amps = 16
    device.run_for(130)
    assert not peer.calls

    accepts, peer.answer, meter.amps = peer.answer, b"HTTP/1.1 503 Away\r\n\r\n", 17.26
    device.wait_for(lambda: peer.calls, "a first try")
    peer.answer = accepts
    device.wait_for(lambda: len(peer.calls) == 2, "a second try")
    meter.watts = 11_000
    device.wait_for(lambda: len(peer.calls) == 3, "the peak")
    device.run_for(60)
    overload = {"kind": "overload", "text": "Phase 2 carries 17.3 A, and its fuse is 16 A."}
    assert warnings(peer)[:2] == [overload] * 2 and [one["kind"] for one in warnings(peer)[2:]] == ["peak"]


@pytest.mark.long
@pytest.mark.parametrize("stops", [False, True], ids=["a leak", "a shower"])
def test_water_in_every_hour_of_the_night_is_told(scripted, peer, stops):
    meter = Steered(every_s=10)
    meter.litres_an_hour = 12
    scripts = scripted(meter=meter, speed=2000, start_time=datetime(2026, 12, 1, 21, 45, tzinfo=UTC))
    scripts.put("alerts", example("alerts", URL=f"http://{peer.address}/hook", NIGHT=(23, 1)))
    scripts.device.run_for(100)
    meter.amps, sent = 40, scripts.device.sent_count  # a motor starts, for one message of this slow meter
    scripts.device.run_for(10)
    meter.amps = 1
    assert scripts.device.sent_count == sent + 1
    scripts.device.run_for(3490)
    meter.litres_an_hour = 0 if stops else 12
    scripts.device.run_for(3600 + 1500)
    leak = {"kind": "water", "text": "Water has run all night: 24 litres."}
    assert warnings(peer) == ([] if stops else [leak]) and scripts.reports() == {"alerts": RUNNING}
