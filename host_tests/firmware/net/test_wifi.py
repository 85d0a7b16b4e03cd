"""The station, as its network comes and goes."""

import pytest

from host_tests.firmware.web.test_portal import try_network
from host_tests.support import heaps
from p1dongle.bench.memory import free_at_rest
from p1dongle.sim.install import PASSWORD
from p1dongle.sim.world import AccessPoint

QUICK = {"meter": None, "speed": 200, "heap": heaps.DEFAULT}


def test_a_signal_of_zero_dbm_is_a_link_like_any_other(dongle):
    device = dongle(
        settings={"wifi.ssid": "cupboard", "wifi.password": "next-to-the-router"},
        networks=[AccessPoint("cupboard", "next-to-the-router", rssi=0)],
        speed=100,
        heap=heaps.DEFAULT,
    )
    device.wait_for_log("[wifi] joined")
    device.run_for(30)
    assert device.log.count("[wifi] joined") == 1
    wifi = device.get_json("/api/status")["wifi"]
    assert wifi["signal_dbm"] == 0 and wifi["address"]


@pytest.mark.long
def test_the_portal_opening_and_closing_leaves_nothing_behind(dongle):
    device = dongle(meter=None, speed=1000, heap=heaps.DEFAULT, least_garbage=0)
    device.wait_for_log("[wifi] joined")
    free = []
    for count in range(1, 12):
        device.set_speed(2000)
        device.set_wifi(False)
        device.wait_for_log("[portal] open", count)
        device.set_wifi(True)
        device.wait_for_log("[portal] closed", count)
        device.set_speed(100)
        free.append(free_at_rest(device))
    assert heaps.leak(free[1:]) <= heaps.NOISE, free  # the first round is a warm-up


def test_each_status_of_the_driver_gets_its_own_advice(dongle):
    networks = [AccessPoint("locked", "12345678"), AccessPoint("open")]
    networks += [AccessPoint(f"reason {n}", "12345678", refusals=(n,)) for n in (8, 15, 202, 210)]
    one = dongle(factory_fresh=True, settings={"admin.password": PASSWORD}, networks=networks, **QUICK)
    one.wait_for_log("[portal] open")
    for ssid, password, words in (
        ("elsewhere", "", "not found"),  # 201
        ("locked", "", "Enter its password"),  # 210
        ("open", "87654321", "Leave the password empty"),  # 211
        ("reason 210", "87654321", "kind of security"),
        ("reason 202", "87654321", "password is probably wrong. "),
        ("reason 15", "87654321", "password is probably wrong, or"),  # 1001
        ("reason 8", "87654321", "did not let the dongle in"),  # 1000
    ):
        problem = try_network(one, ssid, password)
        assert words in problem and ("wrong" in problem) == ("wrong" in words), ssid
