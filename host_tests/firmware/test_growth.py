"""Python's heap must not take the last of the system's, and the dongle must recover if it takes much."""

import pytest

from host_tests.support.online import seconds_between
from host_tests.support.system import free_port
from p1dongle.bench.certificates import self_signed

# Until Python has taken that many more areas, which it then keeps.
GROW = """
import esp32, gc, sys
def system_free():
    gc.mem_alloc()
    return sum(region[1] for region in esp32.idf_heap_info(esp32.HEAP_DATA))
kept = sys.modules["ballast"] = []
for _ in range({}):
    before = system_free()
    while system_free() > before - 2000:
        kept.append(bytes(300))
"""


def grow(device, times):
    device.evaluate(f"exec({GROW.format(times)!r}, {{}})")


def test_a_growth_takes_one_block_and_the_network_carries_on(online):
    link = online(chip="esp32", speed=300)
    link.wait_until_whole()
    before = link.device.heaps()
    grow(link.device, 1)
    after = link.device.heaps()
    assert 2000 < after.python_total - before.python_total < 7500 and after.system_free > 15_000
    link.device.run_for(400)
    assert set(seconds_between(link.wait_until_whole())) == {1}
    assert link.status()["failures"] == {} and link.device.resets == [] and link.device.shortages == []


def test_a_dongle_that_can_no_longer_look_up_a_name_restarts_in_the_end(dongle):
    device = dongle(chip="esp32", meter=None, speed=1000, settings={"time.server": ""})
    device.run_for(400)
    grow(device, 2)
    assert 6000 < device.heaps().system_free < 12_000
    device.run_for(240)
    assert device.resets == [] and device.get("/api/status").status == 200
    device.wait_for_log("starts after: out of memory")
    device.wait_for_port()
    assert device.heaps().system_free > 16_000


def test_a_c3_whose_room_for_tls_is_taken_restarts_in_the_end(dongle):
    settings = {
        "mqtt.host": "127.0.0.1",
        "mqtt.port": free_port(),
        "mqtt.ca": self_signed("a.test")[0].decode(),
    }
    device = dongle(chip="esp32c3", meter=None, speed=1000, settings=settings)
    for has_wifi in False, True:
        device.set_wifi(has_wifi)
        device.run_for(400)
    assert device.resets == []  # a router or a broker that is away is no reason
    grow(device, 1)
    assert device.heaps().system_free > 16_000
    device.wait_for_log("starts after: out of memory")


@pytest.mark.parametrize("meter", ["emucs", "kaifa"])
def test_new_meter_settings_restart_nothing(online, meter):
    link = online({"capacity.region": "flanders"}, chip="esp32", meter=meter)
    boot, device = link.wait_for_live(3)["boot"], link.device
    assert device.request("PUT", "/api/settings", {"meter.ct_ratio": 2}, password=True).status == 200
    device.wait_for_log("listening at", device.log.count("listening at") + 1)
    assert link.wait_for_live(3)["boot"] == boot and link.status()["failures"] == {} and device.resets == []


def test_a_new_zone_reaches_every_time_and_costs_no_telegram(online):
    link = online({"capacity.region": "flanders", "time.server": ""}, chip="esp32", meter="emucs")
    before = link.wait_for_live(3)
    assert link.device.request("PUT", "/api/settings", {"time.zone": "EET"}, password=True).status == 200
    link.device.wait_for(lambda: link.live()[-1]["timestamp"].endswith("+02:00"))
    after = link.wait_for_live(2)
    assert after["gas_timestamp"].endswith("+02:00") and before["gas_timestamp"].endswith("+01:00")
    assert after["peak_demand_history"][-1]["period_end"][-5:] in ("02:00", "03:00")
    assert after["peak_demand_history"][-1] != before["peak_demand_history"][-1]
    assert sorted(set(seconds_between(link.wait_until_whole()))) == [-3599, 1]
    assert link.device.log.count("listening at") == 1 and link.device.resets == []


@pytest.mark.parametrize(("chip", "packets"), [("esp32", 2), ("esp32c3", 3)])
def test_a_replay_sends_no_more_at_once_than_the_system_has_room_for(online, chip, packets):
    link = online(chip=chip)
    link.wait_until_whole()
    # If the outage took the first batch's acknowledgement, the dongle would try smaller ones.
    link.device.wait_for(lambda: not link.status()["journal"]["backlog"])
    link.device.set_internet(False)
    link.device.run_for(40)
    link.device.set_internet(True)
    link.wait_for_live(2)
    link.wait_until_whole()
    assert (packets - 1) * 1400 < max(map(len, link.recorder.payloads("/history"))) <= packets * 1400
