"""Each chip's two heaps in each set-up, as the simulator models them; and how often the firmware wakes."""

import pytest

from host_tests.support.device_cases import on_micropython
from host_tests.support.heaps import LEAST_SYSTEM_HEAP, LEAST_UNDER_LOAD
from host_tests.support.released import released_firmware
from host_tests.support.slow import slow
from p1dongle.bench.memory import BROKER_NAME, MODEM, OUTPUTS, RUNS, S1, SETUPS, Setup, brokers, measure

LEAST_IN_A_HANDSHAKE = 10_000  # it borrows 6,000 of the reserve
SOCKETS = 10
# `make test` has each set-up on the smallest chip that takes it. test_household.py has Flanders, and more.
QUICK_RUNS = [("esp32", name) for name in ("default", "norway", "encrypted", "outputs")] + [
    ("esp32c3", "tls")
]

test_the_loader = on_micropython("host_tests.firmware.loader_cases")
test_the_queue = on_micropython("host_tests.firmware.queue_cases")


@pytest.fixture(scope="module")
def broker_settings():
    with brokers() as settings:
        yield settings


@pytest.mark.parametrize(("chip", "name"), [run if run in QUICK_RUNS else slow(*run) for run in RUNS])
def test_each_set_up_keeps_within_its_budget(broker_settings, chip, name):
    figures = measure(chip, SETUPS[name], broker_settings[name == "tls"])
    assert figures.problems == []
    assert figures.heaps.system_free >= LEAST_SYSTEM_HEAP
    assert figures.heaps.system_least >= (LEAST_IN_A_HANDSHAKE if name == "tls" else LEAST_UNDER_LOAD)
    assert figures.heaps.python_used < figures.python_peak <= figures.python_size


@pytest.mark.parametrize("chip", [slow("esp32"), "esp32c3"])
def test_a_firmware_that_starves_the_chip_fails_here_too(broker_settings, chip):
    figures = measure(chip, SETUPS["default"], broker_settings[False], firmware=released_firmware())
    assert figures.heaps.system_free < LEAST_SYSTEM_HEAP and figures.heaps.holders["machine code"] > 14_000
    if chip == "esp32c3":  # an ESP32 loses its last 13 KB to fragmentation, which is not modelled
        assert "the system heap ran out" in figures.problems[0]


@pytest.mark.parametrize("second_uart", [MODEM, S1], ids=["modem", "s1"])
@pytest.mark.long
def test_everything_fits_an_s3_at_once(broker_settings, second_uart):
    figures = measure("esp32s3", Setup("emucs", OUTPUTS | second_uart), broker_settings[False], recovery_s=20)
    assert figures.problems == [] and figures.sockets <= SOCKETS // 2


def test_s1_runs_beside_a_broker_and_the_flemish_tariff_from_the_first_start(online):
    link = online({"s1.enabled": True, "capacity.region": "flanders"}, chip="esp32s3", meter="s1")
    link.device.wait_for(lambda: link.recorder.payloads("/s1") and link.recorder.payloads("/capacity"))
    assert link.status()["failures"] == {} and link.device.resets == [] and link.device.shortages == []


@pytest.mark.parametrize("has_tls", [False, True], ids=["from plain", "from tls"])
def test_a_tls_broker_tests_well_on_a_c3(dongle, broker_settings, has_tls):
    settings = broker_settings[has_tls] | {"capacity.region": "flanders"}
    device = dongle(chip="esp32c3", meter="emucs", settings=settings, speed=50, start=False)
    device.set_dns({BROKER_NAME: "127.0.0.1"})
    device.start().wait_for_log("[mqtt] connected")
    device.run_for(20)
    answer = device.request("POST", "/api/broker", broker_settings[True], password=True)
    assert answer.json() == {"connected": True, "problem": ""}
    assert device.request("PUT", "/api/settings", broker_settings[True], password=True).status == 200
    device.wait_for_log("[mqtt] connected", 2)
    assert device.resets == [] and device.shortages == []


def test_the_idle_firmware_wakes_seldom(online):
    link = online(meter=None, speed=1000)
    link.device.wait_for_log("[mqtt] connected")
    link.device.run_for(30)
    began, before = link.device.seconds, link.device.wake_ups
    link.device.run_for(120)
    assert 0 < (link.device.wake_ups - before) / (link.device.seconds - began) < 16


def test_tls_is_refused_with_a_way_out_where_it_cannot_fit(dongle, broker_settings):
    device = dongle(chip="esp32", speed=100)
    device.wait_for_log("[wifi] joined")
    answer = device.request("PUT", "/api/settings", broker_settings[True], password=True)
    assert "plain port" in answer.json()["errors"]["mqtt.ca"]
    offered = {row["key"] for row in device.get_json("/api/form", password=True) if row["offered"]}
    assert "modem.apn" in offered and not offered & {"mqtt.ca", "s1.enabled"}


@pytest.mark.parametrize(("chip", "refused"), [("esp32", {"shelly.port"}), ("esp32c3", set())])
def test_a_full_house_is_refused_where_it_cannot_fit(dongle, chip, refused):
    device = dongle(chip=chip, meter="emucs", speed=100)
    assert device.request("PUT", "/api/settings", OUTPUTS | {"shelly.port": 0}, password=True).status == 200
    answer = device.request("PUT", "/api/settings", {"shelly.port": 1010}, password=True)
    errors = answer.json().get("errors", {})
    assert set(errors) == refused and all("Leave one of them off" in text for text in errors.values())
    assert device.get_json("/api/settings", password=True)["shelly.port"] == (0 if refused else 1010)


def test_a_full_house_that_is_saved_already_can_still_be_changed(dongle):
    device = dongle(chip="esp32", meter="emucs", settings=OUTPUTS, speed=100)
    assert device.request("PUT", "/api/settings", {"raw.port": 8088}, password=True).status == 200
    device.wait_for_port(8088)


def test_the_set_up_network_leaves_room_to_look_up_a_name(dongle):
    fresh, set_up = (dongle(chip="esp32", meter=None, speed=100, factory_fresh=new) for new in (True, False))
    fresh.wait_for_log("[portal] open")
    set_up.wait_for_log("[wifi] joined")
    assert set_up.heaps().python_total - fresh.heaps().python_total > 1500


@pytest.mark.parametrize(("chip", "more"), [("esp32", {}), slow("esp32c3", S1)], ids=["esp32", "esp32c3"])
def test_settings_that_cannot_fit_can_be_undone(dongle, broker_settings, chip, more):
    settings = broker_settings[True] | OUTPUTS | more
    device = dongle(chip=chip, meter="smarty", settings=settings, speed=500)
    device.set_dns({settings["mqtt.host"]: "127.0.0.1"})
    device.run_for(700)  # a network that stays short restarts the dongle twice, five minutes apart
    device.set_speed(20)
    device.wait_for_port()
    assert device.get("/").status == device.get("/api/form", password=True).status == 200
    status = device.get_json("/api/status")
    assert status["left_out"] or "too little memory" in status["mqtt"]["problem"]
    assert device.request("PUT", "/api/settings", {"mqtt.ca": "", "raw.port": 0}, password=True).status == 200
