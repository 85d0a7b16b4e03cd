"""The station, once it has joined."""

from host_tests.support import heaps
from p1dongle.sim.world import AccessPoint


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
