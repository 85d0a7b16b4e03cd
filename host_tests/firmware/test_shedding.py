"""Extras that do not fit must not lock the owner out, or keep the dongle restarting."""

from host_tests.support import heaps
from host_tests.support.dongle import HUB
from host_tests.support.system import free_port

LEFT_OUT = [1, "left out: not enough memory"]
WATCH_S = 180


def save(device, changes):
    return device.request("PUT", "/api/settings", changes, password=True).status


def test_s1_is_left_out_of_a_small_heap_and_can_be_turned_off(online):
    link = online({"s1.enabled": True}, speed=300, heap=heaps.SMALL)
    link.device.wait_for_log("starts after: no memory for s1")
    link.device.run_for(WATCH_S)
    link.wait_for_live()
    assert link.status()["failures"] == {"s1": LEFT_OUT} and link.device.resets == ["hard"]
    assert save(link.device, {"s1.enabled": False}) == 200
    link.device.wait_for_log("starts after: S1 was turned")
    assert link.status()["failures"] == {}


def test_the_newest_extra_goes_first_and_the_others_stay(online):
    link = online({"modbus.port": free_port()}, heap=heaps.EVERYTHING, speed=300)
    link.wait_until_whole()
    link.device.set_speed(1)
    assert save(link.device, {"raw.port": free_port()}) == 200
    link.device.wait_for(lambda: "raw" in link.status())
    heaps.fill(link.device, leave=9000)
    link.device.set_speed(300)
    link.device.wait_for_log("starts after: no memory for raw")
    link.device.run_for(WATCH_S)
    status = link.status()
    assert status["failures"] == {"raw": LEFT_OUT} and "modbus" in status and link.device.resets == ["hard"]


def test_a_crash_counts_as_a_full_heap_only_during_the_watch(dongle):
    device = dongle(settings={"capacity.region": "flanders"}, heap=heaps.EVERYTHING, speed=300)
    crash = "__import__('machine').reset()"
    device.run_for(WATCH_S + 10)
    device.set_speed(1)
    device.evaluate_later(crash)
    device.wait_for_log("starts after: reset")
    device.wait_for_port()
    device.evaluate_later(crash)
    device.wait_for_log("starts after: no memory for capacity")


def test_a_second_restart_for_lack_of_memory_costs_an_extra(dongle):
    device = dongle(
        settings={"raw.port": 23, "modbus.port": 502}, heap=heaps.EVERYTHING, speed=1000, meter=None
    )
    for count, failures in (1, {}), (2, {"modbus": LEFT_OUT}):
        device.run_for(WATCH_S + 10)
        device.evaluate_later(f"{HUB}.restart('out of memory', True)")
        device.wait_for_log("starts after: out of memory", count)
        assert device.get_json("/api/status")["failures"] == failures


def test_the_words_of_a_reason_decide_nothing(dongle):
    device = dongle(settings={"raw.port": 23}, heap=heaps.EVERYTHING, speed=100, meter=None)
    for count, reason in (1, "no memory for raw"), (1, "out of memory"), (2, "out of memory"):
        device.wait_for_port(23)
        device.evaluate_later(f"{HUB}.restart({reason!r})")
        device.wait_for_log("starts after: " + reason, count)
        assert device.get_json("/api/status")["failures"] == {}


def test_what_was_left_out_stays_so_through_any_restart_but_a_power_cut(dongle):
    device = dongle(settings={"s1.enabled": True}, heap=heaps.TINY, speed=300)
    device.wait_for_log("starts after: no memory for s1")
    device.run_for(5)
    device.evaluate_later(f"{HUB}.restart('a test')")
    device.wait_for_log("starts after: a test")
    device.run_for(60)
    assert device.resets == ["hard", "hard"]
    device.power_cut()
    device.wait_for_log("starts after: no memory for s1", 2)


def test_notes_on_resets_that_lack_a_member_still_open(dongle):
    device = dongle(settings={"raw.port": 23}, heap=heaps.EVERYTHING, speed=100)
    device.wait_for_port(23)
    notes = b'{"version": 1, "reason": "update", "history": ["watchdog"]}'
    machine = "__import__('machine')"
    device.evaluate_later(f"{machine}.RTC().memory({notes!r}) or {machine}.reset()")
    device.wait_for_log("starts after: update")
    device.wait_for_port(23)
    assert device.get_json("/api/status")["resets"] == ["update", "watchdog"]
