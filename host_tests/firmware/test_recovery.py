"""Whatever fails, the dongle goes on reading its meter, or starts again."""

import pytest

from host_tests.support import heaps
from host_tests.support.dongle import HUB
from host_tests.support.online import seconds_between

JOB = "[job for job in " + HUB + ".jobs if job.name == {!r}][0]"
PART = JOB + ".part"


def test_an_exception_in_a_task_restarts_that_part_alone_and_names_its_place(online):
    link = online()
    link.wait_for_live()
    # The client asks this whenever it wakes, and so would the others, who are left alone.
    fault = f"lambda leaf, real={HUB}.is_denied: 1 // 0 if leaf == 'availability' else real(leaf)"
    link.device.evaluate(f"setattr({HUB}, 'is_denied', {fault})")
    link.device.wait_for_log("[mqtt] failed and restarts")
    link.device.evaluate(f"delattr({HUB}, 'is_denied')")
    assert set(seconds_between(link.wait_until_whole())) == {1}
    status = link.status()
    assert status["failures"] == {"mqtt": [1, "ZeroDivisionError: divide by zero"]}
    assert status["failed_in"] == {"mqtt": "firmware/mqtt/client.py, in Client._connect_and_stay"}
    assert link.device.resets == []


def test_an_output_that_fails_on_every_reading_does_not_stop_the_others(online):
    link = online()
    link.wait_for_live()
    link.device.evaluate(f"setattr({PART.format('guard')}, 'screen_reading', lambda reading: [][0])")
    link.wait_for_live(30)
    assert set(seconds_between(link.wait_until_whole())) == {1}
    assert list(link.status()["failures"]) == ["guard"] and link.device.resets == []


def test_a_hang_ends_with_the_watchdog_and_is_remembered(dongle):
    device = dongle(speed=100, heap=heaps.DEFAULT)
    device.get("/api/status")
    device.evaluate_later("__import__('time').sleep(999)")
    device.wait_for_log("starts after: watchdog")
    assert device.get_json("/api/status")["resets"] == ["watchdog", "power-on or brown-out"]


def test_an_exception_outside_the_parts_resets_instead_of_idling(dongle):
    device = dongle(speed=100, heap=heaps.DEFAULT)
    device.get("/api/status")
    device.evaluate(f"setattr({HUB}, 'uptime', None)")
    device.wait_for_log("starts after: TypeError")
    assert device.resets == ["hard"]


def test_only_ctrl_c_earns_an_hour_at_the_repl(dongle):
    device = dongle(speed=100, heap=heaps.DEFAULT)
    device.wait_for_port()
    device.evaluate("setattr(__import__('time'), 'sleep', None)")  # so that main.py's own handler fails
    device.evaluate(f"setattr({HUB}, 'uptime', None)")
    device.wait_for_log("starts after: watchdog")
    assert device.seconds < 3600


def test_a_heap_that_is_full_to_the_last_byte_ends_in_a_restart(online):
    link = online(speed=1000, settings={"mqtt.interval": 60})
    link.wait_for_live()
    heaps.fill(link.device, leave=0)
    link.device.wait_for_log("[mqtt] connected", 2)
    assert len(link.device.resets) == 1 and "Task exception" not in link.device.log


def test_wifi_is_joined_again_however_long_it_was_away(online):
    link = online(speed=1000, settings={"mqtt.interval": 60})
    link.wait_for_live()
    link.device.set_wifi(False)
    link.device.run_for(400)
    link.device.set_wifi(True)
    assert set(seconds_between(link.wait_until_whole())) == {60} and link.device.resets == []


@pytest.mark.parametrize(
    "junk", [b"[1]", b'{"version": 1, "values": 7}', b"[%s0]" % (b"0," * 40_000)], ids=len
)
def test_foreign_contents_in_any_stored_file_stop_nothing(online, junk):
    link = online({"capacity.region": "flanders"}, heap=heaps.EVERYTHING, start=False)
    for name in "settings", "line", "guard", "power", "discovery", "flanders":
        link.device.write_file(f"/data/{name}.json", junk)
    link.device.write_file("/data/quarters/old.q1", junk)
    link.device.start()
    link.wait_for_live(8)
    assert link.status()["failures"] == {} and link.device.resets == []
    assert link.device.read_files("/data")["/data/guard.json.bad"] == junk


def test_a_part_is_rebuilt_although_it_swallows_its_cancellation(dongle):
    device = dongle(settings={"raw.port": 23}, speed=100, heap=heaps.EVERYTHING)
    device.wait_for_port(23)
    # As `asyncio.wait_for` does when its time runs out just then.
    stubborn = """
import asyncio
async def run():
    try:
        await asyncio.sleep(999)
    except asyncio.CancelledError:
        await asyncio.sleep(999)
job.part.run = run
job.part.on_accept = lambda _: 1 // 0
job.hub.emit("on_accept")
"""
    device.evaluate(f"exec({stubborn!r}, {{'job': {JOB.format('raw')}}})")
    device.run_for(3)
    device.request("PUT", "/api/settings", {"raw.port": 24}, password=True)
    device.wait_for_port(24)
    assert device.resets == []


def test_a_passing_lack_of_memory_costs_one_reading_and_a_lasting_one_restarts_the_part(online):
    link = online()
    link.wait_until_whole()
    starve = """
def pieces(reading, real=type(hub.reading).pieces):
    if reading.time % hub.every == 0:
        raise MemoryError
    return real(reading)
hub.every = 3
type(hub.reading).pieces = pieces
"""
    link.device.evaluate(f"exec({starve!r}, {{'hub': {HUB}}})")
    link.wait_for_live(40)
    assert set(seconds_between(link.wait_until_whole())) == {1, 2}
    status = link.status()
    assert status["meter"]["no_memory"] > 10 and status["failures"] == {}
    link.device.evaluate(f"setattr({HUB}, 'every', 1)")
    link.device.wait_for_log("[meter] failed and restarts")
