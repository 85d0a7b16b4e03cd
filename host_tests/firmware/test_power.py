"""Power modes on a simulated dongle with a weak supply."""

import json

import pytest

from host_tests.support.system import ROOT
from p1dongle.sim.world import Supply

DAY = 86400
STATE = "/data/power.json"

# The real Power without the rest of the firmware, whose every second makes a day slow to simulate.
ALONE = """
import asyncio, machine, network, time
from firmware.hardware.power import Power

power = Power({"s1.enabled": %s, "shelly.port": 0})
print("mode", power.mode)

async def main():
    await power.ready()
    station = network.WLAN(network.STA_IF)
    station.active(True)
    power.tune(station)
    asyncio.create_task(power.run())
    %s
    print("done")

asyncio.run(main())
"""
EVERY_23_HOURS = """for _ in range(4):
        began = time.ticks_ms()
        await power.pace(8000)
        paced = time.ticks_diff(time.ticks_ms(), began) // 500 * 500
        radio = station.config("txpower"), station.config("pm")
        print("seen", power.mode, machine.freq() // 1000000, *radio, paced)
        await asyncio.sleep(23 * 3600)"""


def alone(dongle, then="pass", state=None, busy=False, **options):
    one = dongle(main=ALONE % (busy, then), meter=None, start=False, speed=DAY * 4, **options)
    one.flash.write_files(
        {f"/{path.relative_to(ROOT)}": path.read_bytes() for path in ROOT.glob("firmware/[hr]*/**/*.py")}
    )
    if state is not None:
        one.write_file(STATE, json.dumps(state).encode())
    return one.start()


def starts(one):
    return json.loads(one.read_files("/data")[STATE])["starts"]


def printed(one, word):
    return [line.split(maxsplit=1)[1] for line in one.log.splitlines() if line.startswith(word + " ")]


@pytest.mark.parametrize(
    ("supply", "mode", "resets", "dbm"),
    [
        (Supply(charge_seconds=0.4, max_mhz=80, max_dbm=15), "normal", 0, 15),
        (Supply(max_dbm=12), "thrifty", 3, 11),
        (Supply(charge_seconds=8), "minimal", 7, 8),
    ],
)
def test_the_firmware_steps_down_until_the_supply_holds(dongle, supply, mode, resets, dbm):
    one = dongle(supply=supply, speed=50, heap="400K")
    assert one.get_json("/api/status")["power_mode"] == mode
    assert one.resets == ["power"] * resets
    assert (one.radio["mhz"], one.radio["txpower"]) == (80, dbm)


def test_a_moment_without_memory_does_not_end_the_stepping_up(dongle):
    then = f"""from firmware.runtime import storage
    save, storage.save = storage.save, lambda *_: bytes(1 << 30)
    await asyncio.sleep(3600)
    storage.save = save
    await asyncio.sleep({DAY})"""
    one = alone(dongle, then, {"version": 1, "starts": 4})
    one.wait_for_log("done")
    assert starts(one) == 0


def test_an_endless_boot_loop_stops_writing(dongle):
    one = dongle(supply=Supply(max_dbm=2), speed=500, meter=None, heap="400K")
    one.wait_for(lambda: len(one.resets) >= 8)
    wear = one.flash.writes, one.flash.erases
    more = len(one.resets) + 5
    one.wait_for(lambda: len(one.resets) >= more)
    assert (one.flash.writes, one.flash.erases) == wear


def test_replugging_never_steps_down(dongle):
    one = alone(dongle, "await asyncio.sleep(301)")
    for count in range(1, 5):
        one.wait_for_log("done", count)
        assert starts(one) == 0
        one.power_cut()
    assert set(printed(one, "mode")) == {"normal"}


def test_each_stable_day_steps_up_one_mode(dongle):
    one = alone(dongle, EVERY_23_HOURS, {"version": 1, "starts": 8}, busy=True)
    one.wait_for_log("done")
    minimal = "minimal 80 8.0 2 8000"
    assert printed(one, "seen") == [minimal, minimal, "thrifty 240 11.0 2 2000", "normal 240 15.0 1 500"]
    assert starts(one) == 0


def test_a_restart_by_software_is_not_counted(dongle):
    restart = "if machine.reset_cause() == machine.PWRON_RESET: machine.reset()"
    one = alone(dongle, restart, {"version": 1, "starts": 2})
    one.wait_for_log("done")
    assert (one.resets, printed(one, "mode"), starts(one)) == (["hard"], ["normal"] * 2, 3)


@pytest.mark.parametrize(
    "state", [[8], {"version": 2, "starts": 8}, {"version": 1, "starts": "8"}, {"version": 1, "starts": 99}]
)
def test_an_unknown_history_starts_afresh(dongle, state):
    one = alone(dongle, state=state)
    one.wait_for_log("done")
    assert (printed(one, "mode"), starts(one)) == (["normal"], 1)


def test_busy_on_a_c3_keeps_its_full_clock(dongle):
    one = alone(dongle, busy=True, chip="esp32c3")
    one.wait_for_log("done")
    assert one.radio["mhz"] == 160


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_the_whole_firmware_steps_up_after_a_day(dongle):
    one = dongle(supply=Supply(max_dbm=12), speed=50, meter=None, heap="400K")
    assert one.get_json("/api/status")["power_mode"] == "thrifty"
    one.set_supply(Supply())
    one.set_speed(DAY)
    one.run_for(DAY + 400, timeout=800)
    one.set_speed(1)
    assert one.get_json("/api/status")["power_mode"] == "normal"
    assert len(one.resets) == 3


def test_the_radio_hears_broadcasts_while_a_battery_may_look_for_us(dongle):
    one = dongle(settings={"shelly.port": 1010}, speed=100, start=False)
    one.write_file(STATE, b'{"version": 1, "starts": 4}')
    one.start().wait_for_log("[wifi] joined")
    alert = one.radio["pm"]
    assert one.request("PUT", "/api/settings", {"shelly.port": 0}, password=True).status == 200
    one.wait_for(lambda: one.radio["pm"] != alert)
    assert (alert, one.radio["pm"]) == (1, 2)  # PM_PERFORMANCE, PM_POWERSAVE


def test_a_long_answer_is_paced(dongle):
    one = dongle(speed=20)
    one.wait_for_log("[wifi] joined")
    began = one.seconds
    size = len(one.get("/").body)
    assert one.seconds - began >= (size - 5000) / 16_000
