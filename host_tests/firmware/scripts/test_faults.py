"""A script cannot take the dongle down."""

import pytest

from host_tests.firmware.scripts.support import RUNNING, Scripts
from host_tests.support import heaps
from host_tests.support.dongle import HUB
from host_tests.support.slow import slow
from p1dongle.bench.memory import BROKER_NAME, brokers

HEAD = "import asyncio, machine, sys, time\nimport dongle\nrelay = dongle.output(5)\nrelay.on()\nhoard = []\n"
GOOD = "import dongle\nlamp = dongle.output(3)\ndef on_reading(reading):\n    lamp.on()\n"
IN_A_TASK = "async def later():\n    await asyncio.sleep(1)\n    {}\n"

# What follows HEAD's five lines, and how the problem begins.
MISTAKES = [
    ("def on_reading(reading)\n    pass", "bad.py, line 6: SyntaxError"),
    ("import numpy", "bad.py, line 6: ImportError: no module named 'numpy'"),
    ("def on_reading(reading):\n    reading.get('no_such_w') + 1", "bad.py, line 7: TypeError"),
    ("def on_reading():\n    pass", "bad.py: TypeError: on_reading() takes 0 positional"),
    ("async def on_reading(reading):\n    await asyncio.sleep(1)\n    x", "bad.py, line 8: NameError"),
    ("async def run():\n    await asyncio.sleep(1)\n    1 / 0", "bad.py, line 8: ZeroDivisionError"),
    (IN_A_TASK.format("[][0]") + "asyncio.create_task(later())", "bad.py, line 8: IndexError"),
    (IN_A_TASK.format("sys.exit()") + "async def run():\n    await later()", "bad.py, line 8: SystemExit"),
    (IN_A_TASK.format("pass") + "asyncio.run(later())", "bad.py, line 9: RuntimeError: asyncio is running"),
    (
        IN_A_TASK.format("pass") + "try:\n    asyncio.run(later())\nfinally:\n    asyncio.new_event_loop()",
        "bad.py, line 10: RuntimeError: asyncio is running",
    ),
    (
        IN_A_TASK.format("pass")
        + "async def run():\n    t = asyncio.create_task(later()); t.cancel(); await t",
        "bad.py, line 10: CancelledError",
    ),
    ("if __name__ == '__main__':\n    main()", "bad.py, line 7: NameError"),
    ("time.sleep(20)", "it kept the meter waiting"),
    ("dongle.remember('a', [{1, 2}])", "bad.py, line 6: TypeError: JSON cannot hold this set"),
    ("dongle.publish('a', {1: 2})", "bad.py, line 6: TypeError: the keys in JSON must be texts"),
    ("sys.exit(3)", "bad.py, line 6: SystemExit: 3"),
    ("def deep():\n    deep()\ndeep()", "bad.py, line 7: RuntimeError"),
    (
        IN_A_TASK.format("0") + "while True: asyncio.create_task(later())",
        "bad.py, line 9: RuntimeError: a script may have at most 16",
    ),
    ("def on_reading(reading):\n    time.sleep(1.5)", "it kept the meter waiting"),
    ("dongle.output(4)", "bad.py, line 6: ValueError: GPIO4 is the firmware's pins.rx"),
    ("dongle.output(6)", "bad.py, line 6: ValueError: GPIO6 is the firmware's pins.request"),
    ("dongle.output(30)", "bad.py, line 6: ValueError: GPIO30 is on the flash bus"),
    ("dongle.output(3)", "bad.py, line 6: ValueError: GPIO3 is already an output of good"),
    ("dongle.publish('state', 1)", "bad.py, line 6: ValueError: the firmware uses the topic state"),
    ("dongle.subscribe('/a/#', print)", "bad.py, line 6: ValueError: a topic may not hold"),
    ("dongle.remember('a', 'x' * 500)", "bad.py, line 6: ValueError: a script may remember at most 500"),
    ("dongle.request('GET', 'https://127.0.0.1/?secret')", "bad.py, line 6: ValueError: a URL is http://"),
    (
        "dongle.request('GET', 'http://127.0.0.1', headers={'a': 'b\\nc: d'})",
        "bad.py, line 6: ValueError: a header",
    ),
]


@pytest.mark.long
def test_one_that_raises_is_stopped_at_its_line_and_all_else_goes_on(scripted):
    scripts = scripted()
    scripts.put("good", GOOD)
    for source, problem in MISTAKES:
        scripts.put("bad", HEAD + source)
        report = scripts.wait_until_stopped("bad")
        assert report["state"] == "failed" and report["problem"].startswith(problem), source
        assert "secret" not in report["problem"] and not scripts.device.driven(5)
    status = scripts.device.get_json("/api/status")
    assert status["scripts"]["good"] == RUNNING and scripts.device.driven(3) == 1
    assert status["failures"] == {} and scripts.device.resets == []
    assert scripts.device.get("/api/reading?max_age=5").status == 200


def test_its_tasks_end_with_it_and_it_can_still_catch_their_errors(scripted):
    scripts = scripted()
    source = """
        import asyncio, dongle

        async def fails():
            raise KeyError(1)

        async def stubborn():
            while True:
                try:
                    await asyncio.sleep(1)
                    print("tick", 1)
                except:
                    print("swallowed", 1)

        async def run():
            caught = []
            for wait in lambda: asyncio.wait_for(fails(), 5), lambda: asyncio.gather(fails()):
                try:
                    await wait()
                except KeyError:
                    caught.append("key")
            try:
                await asyncio.wait_for(idle(), 0.1)
            except asyncio.TimeoutError:
                caught.append("time")
            print("caught", caught)
            asyncio.create_task(stubborn())
            await idle()

        async def idle():
            try:
                await asyncio.sleep(999)
            finally:
                print("cleaned", 1)
        """
    scripts.put("tasks", source)
    assert scripts.wait_for_print("caught") == ["key", "key", "time"]
    scripts.wait_for_print("tick")
    assert scripts.reports() == {"tasks": RUNNING}
    scripts.remove("tasks")
    scripts.wait_for_print("cleaned", 2)
    ticks = len(scripts.printed("tick"))
    scripts.device.run_for(5)
    assert len(scripts.printed("tick")) == ticks and scripts.printed("swallowed") == [1]
    assert "Traceback" not in scripts.device.log


@pytest.mark.long
def test_slow_scripts_count_together_and_one_that_yields_at_once_is_not_slow(scripted):
    scripts = scripted()
    for name, seconds in ("a", 0.3), ("b", 0.45):
        scripts.put(name, f"import time\ndef on_reading(reading):\n    time.sleep({seconds})\n")
    assert scripts.wait_until_stopped("b")["problem"].startswith("it kept the meter waiting")
    scripts.put(
        "b",
        HEAD + "async def run():\n while True:\n  time.sleep_ms(15)\n  await asyncio.sleep(0)",
    )
    scripts.device.run_for(20)
    assert scripts.reports() == {"a": RUNNING, "b": RUNNING}


@pytest.mark.long
def test_a_light_script_is_not_blamed_for_one_restart_for_lack_of_memory(scripted):
    scripts = scripted()
    scripts.put("good", GOOD)
    for count, report in (1, RUNNING), (2, {"state": "off", "problem": MEMORY}):
        scripts.device.evaluate_later(f"{HUB}.restart('out of memory', True)")
        scripts.device.wait_for_log("[scripts] good", count + 1)
        assert scripts.device.wait_for(scripts.reports) == {"good": report}


@pytest.mark.long
def test_one_that_takes_the_room_for_tls_makes_way_for_the_broker(dongle):
    with brokers() as broker:
        device = dongle(chip="esp32c3", settings=broker[True], speed=100, start=False)
        device.set_dns({BROKER_NAME: "127.0.0.1"})
        device.write_file("/data/scripts/big.py", b"table = [bytearray(1000) for _ in range(20)]")
        device.start().wait_for_log("[mqtt] connected")
        assert Scripts(device).wait_until_stopped("big") == {"state": "off", "problem": MEMORY}
        assert device.resets == ["hard"] and 60 < device.seconds < 200
        assert not device.evaluate("'firmware.scripts' in sys.modules")


@pytest.mark.long
def test_the_broker_hears_that_the_only_script_is_off_and_that_it_has_gone(online):
    link = online(speed=50, heap=heaps.EVERYTHING)
    device, scripts = link.device, Scripts(link.device)
    link.wait_for_live()
    scripts.put("bad", HEAD + IN_A_TASK.format("await asyncio.sleep(5); machine.reset()") + "run = later")
    device.wait_for(lambda: b"off" in link.recorder.payloads("/scripts/bad"), "the state")
    scripts.remove("bad")
    device.wait_for(
        lambda: link.recorder.payloads("/scripts/bad") == [b"running", b"off", b""], "its removal"
    )
    device.wait_for(lambda: device.evaluate(f"{HUB}.jobs[-1].name") != "scripts", "the part to go")
    assert scripts.reports() == {} and not device.evaluate("'firmware.scripts' in sys.modules")


HUNG, MEMORY = "it did not return for 30 s", "it took too much memory"
ON_READING = "def on_reading(reading):\n    relay.on()\n    "
FOREVER = "while True: "
LEAKING_TASK = """
async def run():
    own = []
    while True:
        own.append(bytearray(900))
        await asyncio.sleep(0.5)
"""


@pytest.mark.long
@pytest.mark.parametrize(
    ("source", "problem", "reset"),
    [
        (ON_READING + FOREVER + "pass", HUNG, "watchdog"),
        (FOREVER + "time.sleep(1)", HUNG, "watchdog"),
        (IN_A_TASK.format("time.sleep(99)") + "asyncio.create_task(later())", HUNG, "watchdog"),
        (
            ON_READING + FOREVER + "dongle.publish('x', 1); asyncio.sleep(10); time.sleep_ms(30)",
            HUNG,
            "watchdog",
        ),
        (
            ON_READING + FOREVER + "sys.path.append(str(sys.path[-1:])[:99] + 'x')",
            "it restarted the dongle",
            "hard",
        ),
        ("machine.reset()", "it restarted the dongle", "hard"),
        (ON_READING + FOREVER + "hoard.append(bytearray(200))", MEMORY, "hard"),
        (ON_READING + "hoard.append(bytearray(1500))", MEMORY, "hard"),
        (ON_READING + "own = []\n    " + FOREVER + "own.append(bytearray(200))", MEMORY, "hard"),
        (LEAKING_TASK, MEMORY, "hard"),
    ],
    ids=[
        "spins",
        "sleeps",
        "task",
        "forgets await",
        "gulps for good",
        "resets",
        "gulps",
        "leaks",
        "gulps in a call",
        "leaks in a task",
    ],
)
@pytest.mark.parametrize("chip", ["esp32c3", slow("esp32s3")])
def test_one_that_hangs_or_eats_is_left_off_after_one_restart(online, chip, source, problem, reset):
    link = online({"capacity.region": "flanders"}, chip=chip, speed=50)
    device, scripts = link.device, Scripts(link.device)
    link.wait_for_live(3)
    scripts.put("good", GOOD)
    assert device.request("PUT", "/api/scripts/bad", (HEAD + source).encode(), password=True).status == 200
    device.wait_for(lambda: device.resets, "a restart", timeout=120)
    assert scripts.wait_until_stopped("bad") == {"state": "off", "problem": problem}
    assert device.driven(5) == (None if reset == "hard" and problem == MEMORY else 0)
    scripts.wait_for_pin(3, 1)
    link.wait_for_live(10)
    status = link.status()
    assert status["scripts"]["good"] == RUNNING and device.resets == [reset]
    assert status["failures"] == status["left_out"] == {} and "capacity" in str(
        device.get_json("/api/access")
    )
    assert status["resets"][0] == ("watchdog" if reset == "watchdog" else "the script bad")


@pytest.mark.long
def test_it_stays_off_through_a_power_cut_until_it_is_changed_or_saved_again(scripted):
    source = (
        "import dongle, machine\nprint('began', 1)\nif not dongle.recall('mended'):\n    machine.reset()\n"
    )
    scripts = scripted()
    device = scripts.device
    device.request("PUT", "/api/scripts/bad", source.encode(), password=True)
    scripts.wait_until_stopped("bad")
    device.power_cut()
    assert scripts.wait_until_stopped("bad")["state"] == "off" and len(scripts.printed("began")) == 1
    device.request("PUT", "/api/scripts/bad", source.encode(), password=True)
    scripts.wait_for_print("began", 2)
    device.wait_for(lambda: len(device.resets) == 3, "its second restart")
    scripts.wait_until_stopped("bad")
    device.stop()
    device.write_file("/data/scripts/bad.py", b"print('began', 3)\n")  # as mpremote would
    device.start()
    assert scripts.wait_for_print("began", 3) == 3


@pytest.mark.long
def test_it_is_left_off_even_if_that_cannot_be_saved(dongle):
    device = dongle(start=False, speed=50, meter=None)
    device.write_file("/data/scripts.json.new/in the way", b"x")  # as a full flash would be
    device.write_file("/data/scripts/bad.py", b"import machine\nmachine.reset()")
    report = Scripts(device.start()).wait_until_stopped("bad")
    assert report == {"state": "off", "problem": "it restarted the dongle"}
    assert "cannot save scripts" in device.log and device.resets == ["hard"]


@pytest.mark.long
def test_a_hang_outside_any_step_leaves_all_scripts_off_and_an_orderly_restart_none(scripted):
    scripts = scripted()
    device = scripts.device
    scripts.put("good", GOOD)
    device.evaluate_later("__import__('time').sleep(99)")  # as a timer's callback might
    assert scripts.wait_until_stopped("good")["problem"].endswith("a script is the likely cause")
    assert device.driven(3) == 0 and scripts.put("good", GOOD) == RUNNING
    device.request("POST", "/api/restart", {}, password=True)
    device.wait_for(lambda: len(device.resets) == 2, "the restart")
    device.wait_for(lambda: scripts.reports() == {"good": RUNNING}, "it to run after an orderly restart")
