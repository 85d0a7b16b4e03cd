"""Python's heap must not take the last of the system's, and the dongle must recover if it takes much."""

import pytest

from host_tests.support import heaps
from host_tests.support.online import seconds_between

# Until Python has taken that many more areas, in each of which one piece survives.
GROW = """
import esp32, gc, sys
def system_free():
    gc.mem_alloc()
    return sum(region[1] for region in esp32.idf_heap_info(esp32.HEAP_DATA))
ballast, survivors = [], sys.modules.setdefault("survivors", [])
for _ in range({}):
    before = system_free()
    while system_free() > before - 2000:
        ballast.append(bytes(300))
    survivors.append(ballast[-1])
for index in range(len(ballast)):
    ballast[index] = None
"""


def grow(device, times):
    device.evaluate(f"exec({GROW.format(times)!r}, {{}})")


def test_a_growth_takes_one_block_and_the_network_carries_on(online):
    link = online({"time.server": ""}, chip="esp32", speed=300)
    link.wait_until_whole()
    before = link.device.heaps()
    grow(link.device, 1)
    after = link.device.heaps()
    assert 2000 < after.python_total - before.python_total < 8000 and after.system_free > 14_000
    link.device.run_for(400)
    assert link.device.evaluate("__import__('gc').threshold()") <= 3000  # so that garbage keeps out of it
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


@pytest.mark.parametrize(
    ("meter", "leave", "resets"),
    [("dsmr5", 16_000, ["hard"]), ("dsmr5", 24_000, []), ("kaifa", 24_000, ["hard"]), ("kaifa", 60_000, [])],
)
def test_new_meter_settings_restart_only_a_dongle_without_room_for_a_first_message(
    dongle, meter, leave, resets
):
    device = dongle(meter=meter, heap=heaps.EVERYTHING, speed=100)
    device.wait_for(lambda: device.get("/api/reading").status == 200)
    device.run_for(10)  # until the web server has let go of its code
    heaps.fill(device, leave)
    lines_tried = device.log.count("listening at")
    assert device.request("PUT", "/api/settings", {"meter.polarity": "inverted"}, password=True).status == 200
    device.wait_for_log("listening at", lines_tried + 1)
    assert device.resets == resets
    assert ("starts after: to make room for the meter" in device.log) == bool(resets)


@pytest.mark.parametrize(("chip", "packets"), [("esp32", 2), ("esp32c3", 3)])
def test_a_replay_sends_no_more_at_once_than_the_system_has_room_for(online, chip, packets):
    link = online(chip=chip)
    link.wait_until_whole()
    link.device.set_internet(False)
    link.device.run_for(40)
    link.device.set_internet(True)
    link.wait_for_live(2)
    link.wait_until_whole()
    assert (packets - 1) * 1400 < max(map(len, link.recorder.payloads("/history"))) <= packets * 1400
