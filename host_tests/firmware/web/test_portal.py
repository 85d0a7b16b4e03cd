"""The set-up network, the station, and the LED and button."""

import json
import socket

import pytest

from host_tests.support import heaps
from p1dongle.sim.world import HOME, AccessPoint

PROBES = [
    ("connectivitycheck.gstatic.com", "/generate_204"),
    ("captive.apple.com", "/hotspot-detect.html"),
    ("www.msftconnecttest.com", "/connecttest.txt"),
    ("www.msftconnecttest.com", "/redirect"),
    ("detectportal.firefox.com", "/canonical.html"),
    ("site.example", "/api/reading"),
    ("192.0.2.1", "/gen_204"),
]
WPA2 = 3


@pytest.fixture
def fresh(dongle):
    def make(**options):
        one = dongle(factory_fresh=True, speed=50, heap=heaps.DEFAULT, **options)
        one.wait_for_log("[portal] open")
        return one

    return make


def saved(one):
    return json.loads(one.read_files("/data")["/data/settings.json"])["values"]


def try_network(one, ssid, password):
    """Why it failed, or nothing. The body has its emoji as JSON escapes."""
    body = json.dumps({"wifi.ssid": ssid, "wifi.password": password}).encode()
    assert one.request("POST", "/api/wifi", body, password=True).status == 202

    def outcome():
        try:
            wifi = one.get_json("/api/wifi", password=True)
        except OSError:  # between two networks
            return None
        return not wifi["trying"] and wifi

    return one.wait_for(outcome)["trial_problem"]


def flashes(one):
    """How many there are in one round of the pattern."""
    one.run_for(4.5)
    with one.locked() as world:
        lit = [time for time, on in world.led_changes if on]
    return sum(time > lit[-1] - 1.95 for time in lit)


def test_a_fresh_dongle_opens_a_locked_network_that_catches_every_probe(fresh):
    one = fresh()
    point, key = one.radio["ap"], saved(one)["portal.key"]
    assert (point["ssid"], point["security"], point["key"]) == (one.radio["hostname"], WPA2, key)
    assert len(key) == 12 and key not in one.log and key != saved(fresh())["portal.key"]
    for host, path in PROBES:
        response = one.get(path, headers={"Host": host})
        assert (response.status, response.headers["Location"]) == (302, f"http://{point['address']}/"), path
    assert one.get("/wpad.dat", headers={"Host": "wpad"}).status == 404
    assert (
        one.request("PUT", "/api/settings", {"admin.password": "foreign"}, {"Host": "a.example"}).status
        == 403
    )


def test_every_name_leads_to_the_dongle(fresh):
    one = fresh()
    head, name = b"\x12\x34\x01\x00\0\1\0\0\0\0\0\0", b"\x07captive\x07example\0"
    with socket.socket(type=socket.SOCK_DGRAM) as client:
        client.settimeout(0.3)

        def ask(query):
            client.sendto(query, ("127.0.0.1", one.port(53, "udp")))
            try:
                return client.recv(512)
            except TimeoutError:
                return None

        for junk in b"", head, head + name, head + b"\xc0\x0c\0\1\0\1", b"\xff" * 600:
            client.sendto(junk, ("127.0.0.1", one.port(53, "udp")))
        six = one.wait_for(lambda: ask(head + name + b"\0\x1c\0\1"))
        assert six == b"\x12\x34\x85\x80\0\1\0\0\0\0\0\0" + name + b"\0\x1c\0\1"
        with_edns = head[:-1] + b"\1" + name + b"\0\1\0\1" + b"\0\0\x29\x10\0\0\0\0\0\0\0"
        four = one.wait_for(lambda: (reply := ask(with_edns)) != six and reply)
    assert four[:12] == b"\x12\x34\x85\x80\0\1\0\1\0\0\0\0" and len(four) == 12 + len(name) + 4 + 16
    assert socket.inet_ntoa(four[-4:]) == one.radio["ap"]["address"]


def test_a_network_is_saved_only_once_it_works(fresh):
    odd = AccessPoint(' 🏠 "Bob\'s" & 100% ', "p&ss %20 \\ '🔑' ", rssi=-70, channel=1, hidden=True)
    mesh = [AccessPoint("mesh", "12345678", rssi, channel) for rssi, channel in ((-80, 1), (-50, 11))]
    others = [
        AccessPoint("café", rssi=-60),
        AccessPoint(b"\xff\xfe"),
        AccessPoint("mute", "12345678", refusals=(15,)),
    ]
    one = fresh(settings={"admin.password": "simulator"}, networks=[odd, *mesh, *others])
    listed = [
        tuple(network[name] for name in ("ssid", "signal_dbm", "open"))
        for network in one.get_json("/api/networks", password=True)
    ]
    assert listed == [("mesh", -50, False), ("mute", -55, False), ("café", -60, True)]
    assert "not found" in try_network(one, "elsewhere", "")
    assert "password" in try_network(one, "mesh", "87654321")
    assert "password" in try_network(one, "mute", "87654321")
    assert "wifi.ssid" not in saved(one)

    one.set_speed(10)  # the portal closes a minute after its last use
    assert try_network(one, odd.ssid, odd.password) == ""
    assert (saved(one)["wifi.ssid"], saved(one)["wifi.password"]) == (odd.ssid, odd.password)
    assert one.radio["ap"], "the page has yet to show the next address"
    one.set_speed(50)
    one.wait_for_log("[portal] closed")
    assert one.get("/generate_204", headers={"Host": PROBES[0][0]}).status == 403

    assert "password" in try_network(one, "mesh", "87654321")
    one.wait_for(lambda: one.radio["joined"] == odd, "the way back")
    assert try_network(one, "mesh", "12345678") == ""
    assert one.radio["joined"] == mesh[1] and not one.resets


def test_the_portal_opens_while_the_router_is_away_and_stays_guarded(online):
    one = online(speed=100)
    assert not one.radio["ap"] and flashes(one) == 1
    one.set_wifi(False)
    one.wait_for_log("[portal] open")
    assert one.request("PUT", "/api/settings", {"admin.password": "intruder"}).status == 401
    one.set_networks([HOME, AccessPoint("next door")])
    one.set_wifi(True)
    one.wait_for_log("[portal] closed")
    assert one.radio["joined"] == HOME and not one.radio["ap"] and not one.resets


def test_networks_are_listed_while_the_saved_one_is_being_tried(dongle):
    one = dongle(speed=50, heap=heaps.DEFAULT, networks=[AccessPoint("new router")])
    one.wait_for_log("[portal] open")
    assert [network["ssid"] for network in one.get_json("/api/networks", password=True)] == ["new router"]


def test_a_weak_access_point_is_left_for_a_strong_one(online):
    far, near = (
        AccessPoint(HOME.ssid, HOME.password, rssi, channel) for rssi, channel in ((-85, 1), (-50, 11))
    )
    one = online(speed=1000, meter=None, networks=[far])
    one.set_networks([far, near])
    one.wait_for(lambda: one.radio["joined"] == near)


def test_the_led_counts_out_what_is_missing(online, broker):
    one = online(meter=None, settings={"mqtt.host": "127.0.0.1", "mqtt.port": broker.port})
    assert flashes(one) == 2
    broker.kill()
    one.set_meter("dsmr5")
    one.wait_for(lambda: flashes(one) == 4)
    one.set_wifi(False)
    one.wait_for(lambda: flashes(one) == 3)


def test_only_a_long_press_forgets_the_settings(online):
    one = online(speed=50, settings={"portal.key": "from-the-label"})
    for seconds in 3, 30:
        one.press_button(seconds)
        one.run_for(seconds + 3)  # the firmware may be 2 s ahead of the clock when the press begins
    assert not one.resets
    history = {name: data for name, data in one.read_files("/data").items() if "quarters" in name}
    one.press_button(6)
    one.wait_for_log("[portal] open")
    assert saved(one) == {"portal.key": "from-the-label"}
    assert history and all(one.read_files("/data")[name].startswith(data) for name, data in history.items())
