"""Time, resets, pins and flash, as a program on the simulated chip finds them."""

import os
import signal
import subprocess

import pytest

from p1dongle.sim import interpreter
from p1dongle.sim.world import Supply


def test_time_starts_in_2000_until_the_clock_is_set(program):
    board = program("""
        note(time.time(), time.gmtime(0), os.uname().machine.split()[-1])
        machine.RTC().datetime((2026, 12, 20, 0, 12, 0, 5, 0))
        time.sleep(100)
        note(time.gmtime()[:6], time.time() - time.mktime((2026, 12, 20, 12, 0, 5, 0, 0)))
        from errno import EINPROGRESS
        note(EINPROGRESS, hasattr(os, "system"), hasattr(socket, "SO_KEEPALIVE"), hasattr(machine, "freq"))
    """)
    assert board.notes(3) == [
        (0, (2000, 1, 1, 0, 0, 0, 5, 1), "ESP32S3"),
        ((2026, 12, 20, 12, 1, 45), 100),
        (119, False, False, True),
    ]


def test_asyncio_keeps_its_order_across_a_tick_wrap(program):
    board = program(
        """
        async def wake(seconds, order):
            await asyncio.sleep(seconds)
            order.append(seconds)
        async def main():
            start, order = time.ticks_ms(), []
            await asyncio.gather(*(wake(seconds, order) for seconds in (30, 1, 20, 5)))
            note(order, time.ticks_ms() < start, time.ticks_diff(time.ticks_ms(), start) // 1000)
            await asyncio.wait_for(wake(1, order), 5)
            try:
                await asyncio.wait_for(wake(9, order), 5)
            except asyncio.TimeoutError:
                note(order[4:], time.ticks_diff(time.ticks_ms(), start) // 1000)
        asyncio.run(main())
        """,
        first_tick_ms=(1 << 30) - 10_000,
    )
    assert board.notes(2) == [([1, 5, 20, 30], True, 30), ([1], 36)]


def test_tasks_that_wake_each_other_do_not_starve_a_timer(program):
    board = program("""
        async def pass_on(mine, other):
            while True:
                other.set()
                await mine.wait()
                mine.clear()
        async def main():
            a, b = asyncio.Event(), asyncio.Event()
            asyncio.create_task(pass_on(a, b))
            asyncio.create_task(pass_on(b, a))
            await asyncio.sleep_ms(20)
            note("woke")
        asyncio.run(main())
    """)
    assert board.notes(1) == ["woke"]


def test_each_reset_has_its_cause_and_only_power_loss_clears_the_rtc(program):
    board = program("""
        rtc = machine.RTC()
        before = rtc.memory()
        rtc.memory(before + b"x")
        note(machine.reset_cause(), before, time.time() > 50)
        time.sleep(60)
        if before == b"":
            machine.reset()
        if before == b"x":
            machine.WDT(timeout=2000)
            while True:
                pass
        if before == b"xx":
            machine.WDT(timeout=2000)
            raise SystemExit
        if before == b"xxx":
            print("left to the watchdog")
    """)
    board.wait_for(lambda: len(board.resets) == 4)
    assert board.resets == ["hard", "watchdog", "soft", "watchdog"]
    board.notes(5)
    os.kill(board.board.session.process.pid, signal.SIGKILL)
    board.notes(6)
    board.power_cut(off_seconds=5)
    causes = [1, 2, 3, 5, 3, 2]
    assert board.notes(7) == [(cause, b"x" * n, n > 0) for n, cause in enumerate(causes)] + [(1, b"", False)]


def test_an_exception_idles_until_the_watchdog_bites(program):
    board = program("machine.WDT(timeout=30_000)\nnote(1)\nraise KeyError")
    board.wait_for(lambda: board.resets)
    assert board.resets[0] == "watchdog"
    assert board.seconds >= 30
    assert "KeyError" in board.log


def test_feeding_the_watchdog_and_resetting_need_no_heap(program):
    board = program("""
        import micropython
        watchdog = machine.WDT(timeout=5000)
        watchdog.feed()
        micropython.heap_lock()
        watchdog.feed()
        machine.reset()
    """)
    board.wait_for(lambda: board.resets)
    assert board.resets[0] == "hard" and "MemoryError" not in board.log and "crashed" not in board.log


def test_a_starved_interpreter_loses_nothing(program):
    board = program(
        """
        uart, watchdog = listen(rxbuf=512), machine.WDT(timeout=100)
        note("running")
        while True:
            uart.read()
            watchdog.feed()
            time.sleep_ms(20)
        """,
        meter="dsmr5",
    )
    board.notes(1)
    pid = board.board.session.process.pid
    os.kill(pid, signal.SIGSTOP)
    with pytest.raises(AssertionError):
        board.run_for(20, timeout=0.3)
    os.kill(pid, signal.SIGCONT)
    board.run_for(5)
    assert (board.resets, board.uart_dropped) == ([], 0)
    assert board.sent_count >= 4


def test_pins(program):
    board = program(
        """
        note(attempt(Pin, 12), attempt(UART, 2), attempt(machine.freq, 240_000_000))
        led, button = Pin(7, Pin.OUT), Pin(9, Pin.IN, Pin.PULL_UP)
        machine.freq(80_000_000)
        while button.value():
            time.sleep_ms(100)
        led.value(1)
        Pin(10, Pin.OUT)
        note("pressed")
        """,
        chip="esp32c3",
    )
    assert [name for name, _ in board.notes(1)[0]] == ["ValueError"] * 3
    assert (board.led, board.world.violations) == (False, [])
    board.press_button(1)
    board.notes(2)
    assert (board.led, board.radio["mhz"]) == (True, 80)
    assert board.world.violations == ["Data Request was driven low"]


def test_a_weak_supply_resets_until_the_program_is_patient_and_modest(program):
    board = program(
        """
        with open("starts", "a") as file:
            file.write("x")
        starts = os.stat("starts")[6]
        time.sleep(5 if starts > 1 else 1)
        station = network.WLAN()
        station.active(True)
        station.config(txpower=8 if starts > 2 else 15)
        join()
        note(starts, machine.reset_cause())
        """,
        supply=Supply(charge_seconds=3, max_dbm=10),
    )
    assert board.notes(1) == [(3, 1)]
    assert board.resets == ["power", "power"]


def test_a_torn_write_leaves_the_old_file(program):
    board = program("""
        def save():
            with open("/data/kept", "w") as file:
                file.write("new" * 3000)
        with open("/data/kept") as file:
            note(file.read(), os.statvfs("/")[:3])
        time.sleep(1e6)
    """, start=False)  # fmt: skip
    board.write_file("/data/kept", b"old")
    board.start().notes(1)
    board.cut_power_at_write(20)
    with pytest.raises(RuntimeError, match="reset"):
        board.evaluate("save()")
    assert board.notes(2) == [("old", (4096, 4096, 512))] * 2
    assert (board.resets, board.flash.writes) == (["power"], 20)
    board.evaluate("save()")
    assert board.read_files("/data") == {"/data/kept": b"new" * 3000}
    assert sum(board.flash.erases) >= 4
    board.fill_disk()
    with pytest.raises(RuntimeError, match="28"):
        board.evaluate("save()")


def test_the_stand_ins_leave_the_heap_to_the_firmware(dongle):
    measure = "import asyncio, gc; gc.collect(); print(gc.mem_alloc())"
    bare = int(subprocess.check_output([*interpreter.probe().command, "-c", measure]))
    real_gc = measure.replace("import asyncio, gc", "from _board import gc")
    board = dongle(main=real_gc, meter=None, micropython=None)
    used = int(board.wait_for(lambda: board.log.endswith("\n") and board.log)) - bare
    print(f"the stand-ins and the mounted littlefs take {used} bytes")
    assert used < 13 * 1024


def test_errands_in_a_row_neither_nest_nor_end_a_wait(program):
    board = program("note(1); time.sleep(9999); note(2)", speed=1)
    board.notes(1)
    depths = {board.evaluate("__import__('micropython').stack_use()") for _ in range(100)}
    assert len(depths) <= 2 and "NOTE 2" not in board.log
