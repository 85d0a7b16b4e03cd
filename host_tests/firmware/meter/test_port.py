"""The meter's port in the simulator: pins, line detection, counters and hints."""

from datetime import UTC, datetime
from itertools import islice

import pytest

from host_tests.firmware.features import needs_aes
from host_tests.support import heaps
from host_tests.support.dongle import HUB
from p1dongle.bench.memory import free_at_rest
from p1dongle.sim import meters
from p1dongle.sim.meters.base import Line
from p1dongle.sim.meters.han import Smarty

LINES = {
    "dsmr5": "115200-8N1 inverted",
    "dsmr22": "9600-7E1 inverted",
    "emucs": "115200-8N1 inverted",
    "a1": "115200-8N1 inverted",
    "kaifa": "2400-8E1",
    "aidon": "2400-8E1",
    "kamstrup": "2400-8N1",
    "smarty": "115200-8N1 inverted",
}


def meter_status(device):
    """A part is missing from the status for a moment while it is built anew."""
    return device.wait_for(lambda: device.get_json("/api/status").get("meter"))


def wired(name, line):
    meter = meters.create(name)
    meter.line = line
    return meter


@pytest.mark.parametrize("name", [pytest.param(n, marks=[needs_aes] * (n == "smarty")) for n in LINES])
def test_each_meter_is_found_and_published_within_a_minute(online, name):
    start = datetime(2026, 12, 1, 10, 20, tzinfo=UTC)
    link = online({"mqtt.interval": 5}, meter=name, speed=50, start_time=start)
    link.wait_for_live()
    status = link.status()
    assert status["meter"]["line"] == LINES[name] and not status["failures"]
    first = link.live()[0]
    assert "power_w" in first and (datetime.fromisoformat(first["timestamp"]) - start).total_seconds() <= 60


@pytest.mark.parametrize(
    "name, line, found",
    [
        ("dsmr5", Line(115200, inverted=False), "115200-8N1"),
        ("kamstrup", Line(2400, 8, "E"), "2400-8E1 inverted"),
        ("aidon", Line(38400), "38400-8N1 inverted"),  # as on some Slovenian ports
    ],
)
def test_the_other_polarity_and_a_rare_rate_are_found_too(dongle, name, line, found):
    device = dongle(meter=wired(name, line), speed=100, heap=heaps.DEFAULT)
    assert device.wait_for(lambda: (status := meter_status(device))["messages"] and status)["line"] == found


def test_the_line_is_remembered_and_sought_again_for_another_meter(dongle):
    device = dongle(meter="dsmr22", speed=400, heap=heaps.DEFAULT)
    device.wait_for(lambda: "/data/line.json" in device.read_files("/data"))
    device.power_cut()
    device.wait_for_log("starts after", 2)
    device.wait_for(lambda: meter_status(device)["messages"])
    assert device.log.split("starts after")[-1].count("listening at") == 1
    device.set_meter("kaifa")
    device.wait_for(lambda: device.get_json("/api/reading")["protocol"] == "dlms")
    device.set_meter("emucs")
    device.wait_for(lambda: "water_m3" in device.get_json("/api/reading"))


def test_a_failure_before_the_first_message_does_not_count_against_the_line(dongle):
    device = dongle(meter=None, speed=100, settings={"meter.polarity": "inverted"})
    device.wait_for_log("listening at")
    part = f"[job for job in {HUB}.jobs if job.name == 'meter'][0].part"
    device.evaluate(f"setattr({part}, 'on_accept', lambda _: 1 // 0) or {HUB}.emit('on_accept')")
    device.wait_for_log("[meter] failed and restarts")
    device.set_meter("dsmr5")
    device.wait_for(lambda: meter_status(device)["messages"])
    assert device.log.count("listening at") == 1


def test_a_changed_setting_frees_the_old_decoder_although_its_reading_stays(dongle):
    device = dongle(meter="emucs", speed=400)
    device.wait_for(lambda: meter_status(device)["messages"] > 3)
    device.set_meter(None)
    before = free_at_rest(device)
    assert device.request("PUT", "/api/settings", {"meter.polarity": "inverted"}, password=True).status == 200
    assert free_at_rest(device) > before - 2000  # two decoders would take 6 KB more
    assert device.get("/api/reading").status == 200


def test_a_setting_overrides_detection(dongle):
    device = dongle(
        settings={"meter.line": "9600-7E1", "meter.polarity": "inverted"}, speed=100, heap=heaps.DEFAULT
    )
    device.run_for(60)
    status = meter_status(device)
    assert (status["line"], status["messages"]) == ("9600-7E1 inverted", 0)
    assert "bytes but no message" in status["hint"] and device.log.count("listening at") == 1
    device.request("PUT", "/api/settings", {"meter.line": "auto"}, password=True)
    device.wait_for(lambda: meter_status(device)["messages"])
    assert device.world.violations == []  # Data Request was released in between, not pulled low


@pytest.mark.parametrize("chip", ["esp32", "esp32c3"])
def test_the_pin_map_of_each_chip_works(dongle, chip):
    device = dongle(chip=chip, speed=50, heap=heaps.DEFAULT)
    device.wait_for(lambda: meter_status(device)["messages"])
    assert device.world.violations == []


def test_silence_is_explained(dongle):
    assert meter_status(dongle(meter=None, speed=50, heap=heaps.DEFAULT))["hint"].startswith(
        "no bytes: is the port"
    )


@needs_aes
def test_a_missing_or_wrong_key_is_explained_until_the_right_one_is_set(dongle):
    device = dongle(meter=Smarty(), speed=100, heap=heaps.DEFAULT)
    for key, word in (("", "key"), ("AB" * 16, "wrong")):
        device.request("PUT", "/api/settings", {"meter.key": key}, password=True)
        device.run_for(3)
        status = device.wait_for(lambda: (status := meter_status(device))["undecrypted"] > 4 and status)
        assert word in status["hint"] and not status["searching"] and status["messages"] == 0
    device.request("PUT", "/api/settings", Smarty.settings, password=True)
    assert device.wait_for(lambda: (status := meter_status(device))["messages"] and status)["hint"] == ""


def test_faults_are_counted_by_kind(dongle):
    device = dongle(faults=["crc:5", "oversize:7", "unpaired-gas:3"], speed=50, heap=heaps.DEFAULT)
    device.run_for(40)
    status = meter_status(device)
    assert all(status[name] >= 3 for name in ("messages", "crc_errors", "oversize", "odd_objects"))
    assert status["overruns"] == 0


def test_an_overrun_is_suspected_and_reading_goes_on(dongle):
    device = dongle(speed=50, heap=heaps.DEFAULT)
    device.wait_for(lambda: meter_status(device)["messages"])
    device.evaluate_later("__import__('time').sleep(20)")
    device.wait_for(lambda: device.uart_dropped)
    before = device.wait_for(lambda: (status := meter_status(device))["overruns"] == 1 and status)["messages"]
    device.wait_for(lambda: meter_status(device)["messages"] > before + 10)


def test_transformer_ratios_give_primary_values(online):
    link = online({"meter.vt_ratio": 100, "meter.ct_ratio": 40}, meter="a1")
    reading = link.wait_for_live()
    assert 20_000 < reading["voltage_l1_v"] < 26_000 and reading["power_w"] % 4000 == 0


def test_hourly_totals_are_absent_at_first_and_then_outlast_the_interval(online):
    link = online({"mqtt.interval": 30}, meter="kaifa", start_time=datetime(2026, 12, 1, 9, 57, tzinfo=UTC))
    link.device.wait_for(lambda: link.live() and link.live()[-1]["timestamp"] > "2026-12-01T11:01")
    for reading in link.live():
        if not "2026-12-01T11:00:00" <= reading["timestamp"] < "2026-12-01T11:00:15":
            assert ("energy_import_kwh" in reading) == (reading["timestamp"] > "2026-12-01T11")


def test_a_meter_without_a_clock_gets_network_time_and_says_so(online):
    link = online(meter="dsmr22")
    reading = link.wait_for_live()
    assert reading["time_source"] == "network" and reading["timestamp"].startswith(f"{link.device.now:%Y}")


def test_a_meter_that_speaks_once_a_minute_keeps_its_line_through_damage(dongle):
    meter = meters.create("dsmr5")
    each_second = meter.messages
    meter.messages = lambda start: islice(each_second(start), 2, None, 60)
    device = dongle(meter=meter, faults=["crc:3"], speed=1000, heap=heaps.DEFAULT)
    device.run_for(400)
    assert meter_status(device)["crc_errors"] >= 2 and device.log.count("listening at") == 1
