"""A fixed address is taken where it works. Where it does not, the dongle stays within reach."""

from host_tests.support import heaps
from p1dongle.sim.world import ROUTER

LEASED, FIXED, PRINTER, PI_HOLE, NOBODY = "127.0.0.1", "127.0.0.50", "127.0.0.7", "127.0.0.8", "127.0.0.9"
STATION = "__import__('network').WLAN(0).ifconfig()"


def fixed(address, gateway=ROUTER, dns=""):
    return {"network.address": address, "network.gateway": gateway, "network.dns": dns}


def make(dongle, settings=None, dhcp=True):
    one = dongle(settings=settings, meter=None, speed=100, heap=heaps.DEFAULT, start=False)
    one.world.dhcp = dhcp
    one.world.neighbours |= {PRINTER, PI_HOLE}
    return one.start()


def change(one, settings):
    """The status of Wi-Fi once it has joined again."""
    joins = one.log.count("[wifi] joined")
    assert one.request("PUT", "/api/settings", settings, password=True).json() == {"saved": True}
    one.wait_for_log("[wifi] joined", joins + 1)
    return one.get_json("/api/status")["wifi"]


def test_a_fixed_address_is_taken_and_given_up_without_a_restart(dongle):
    one = make(dongle, fixed(FIXED))
    one.wait_for_log("joined as " + FIXED)
    assert one.evaluate(STATION) == (FIXED, "255.255.255.0", ROUTER, ROUTER)
    assert change(one, fixed(FIXED + "/22", PRINTER, PI_HOLE))["address_problem"] == ""
    assert one.evaluate(STATION) == (FIXED, "255.255.252.0", PRINTER, PI_HOLE)

    for settings, words in (
        (fixed("127.0.1.50", "127.0.1.1"), "not in this network"),
        (fixed(PRINTER), "Another device has"),
        (fixed(FIXED, NOBODY), "gateway does not answer"),
        (fixed(FIXED, dns=NOBODY), "name server does not answer"),
    ):
        wifi = change(one, settings)
        assert wifi["address"] == LEASED and words in wifi["address_problem"]
    wifi = change(one, fixed("", ""))
    assert (wifi["address"], wifi["address_problem"]) == (LEASED, "") and not one.resets


def test_without_dhcp_a_wrong_address_opens_the_set_up_network(dongle):
    one = make(dongle, fixed("127.0.1.50", "127.0.1.1"), dhcp=False)
    one.wait_for_log("[portal] open")
    assert "fixed gateway does not answer" in one.get_json("/api/status")["wifi"]["problem"]
    assert change(one, fixed(FIXED))["address"] == FIXED
