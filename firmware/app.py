"""Starts the parts, counts the seconds, keeps the watchdog fed and the system's heap in view."""

import asyncio
import gc
import sys
import time

import machine
import network
from micropython import const

from firmware import VERSION
from firmware.hub import Hub
from firmware.runtime.lazy import age_modules, borrow
from firmware.runtime.log import log, print_traceback
from firmware.runtime.memory import SYSTEM_SHORT, is_lack_of_memory, is_starved, python_size, system_free
from firmware.runtime.resets import OUT_OF_MEMORY, record_reset
from firmware.runtime.room import LEAST_GARBAGE, room

_WATCHDOG_MS = const(30_000)
_MEASURE_EVERY_S = const(20)
_STARVED_S = const(30)
_SHORT_S = const(300)  # the network still works then, but a lost broker could not be looked up again
_EARLIEST_RESTART_S = const(300)  # so that a dongle that starves at every start can still be set up
_POLL_FAILURES = const(20)  # within a second of the loop's own time

running: "Hub | None" = None  # to look at from the REPL
_anchors: list = []  # keep Python's further areas; see budget.py


async def _count_seconds(hub: Hub, changed: "list[str]", watchdog: machine.WDT) -> None:
    borrow("firmware.update.state")  # outside any part: a version that cannot hold its trial has to crash
    asyncio.create_task(hub.power.run())
    await borrow("firmware.runtime.parts").arrange(hub, [])
    second, fed_at, roomy_at = time.ticks_ms(), 0, 0
    while True:
        watchdog.feed()
        second = time.ticks_add(second, 1000)
        await asyncio.sleep_ms(time.ticks_diff(second, time.ticks_ms()))
        hub.uptime += 1
        try:
            age_modules()
            if changed:
                keys = changed[:]
                await borrow("firmware.runtime.parts").arrange(hub, keys)
                del changed[: len(keys)]
            if hub.uptime % _MEASURE_EVERY_S == _MEASURE_EVERY_S // 2:
                room.measure()
            free = system_free()
            room.system_lowest = min(room.system_lowest, free)
            if free >= SYSTEM_SHORT:
                roomy_at = hub.uptime
            if not is_starved():
                fed_at = hub.uptime
        except MemoryError:
            pass  # the call that made a change may still be in memory; try again
        is_stuck = hub.uptime - fed_at > _STARVED_S or hub.uptime - roomy_at > _SHORT_S
        if is_stuck and hub.uptime > _EARLIEST_RESTART_S:
            hub.restart(OUT_OF_MEMORY)


def _run(hub: Hub, task: "asyncio.Task") -> None:
    """Polling a socket needs system memory too. Without any, asyncio's loop itself raises EIO."""
    failures = failed_at = 0
    while True:
        try:
            asyncio.get_event_loop().run_until_complete(task)
        except OSError:
            failures, failed_at = failures + 1 if hub.uptime == failed_at else 1, hub.uptime
            if task.done() or failures > _POLL_FAILURES:
                raise
            gc.collect()
            time.sleep_ms(100)  # for packets to leave


def main() -> None:
    global running, _anchors
    watchdog = machine.WDT(timeout=_WATCHDOG_MS)
    # For these built-in modules, every `import` would first search the flash for a replacement.
    for name in "binascii", "errno", "hashlib", "json", "machine", "os", "socket", "struct", "time":
        sys.modules[name] = __import__(name)
    # The Wi-Fi driver takes its buffers now, before the Python heap grows into them. The radio stays off.
    network.WLAN(network.STA_IF)
    settings = borrow("firmware.settings.store").load()
    _anchors = borrow("firmware.runtime.budget").claim_heap(settings)
    room.share = python_size()
    gc.threshold(LEAST_GARBAGE)  # while the parts are loaded
    changed: "list[str]" = []
    running = hub = Hub(settings, borrow("firmware.hardware.pins").chip(), changed)
    log("app", "%s %s starts after: %s" % (hub.name, VERSION, record_reset()))
    asyncio.get_event_loop().set_exception_handler(lambda _, context: print_traceback(context["exception"]))
    try:
        _run(hub, asyncio.create_task(_count_seconds(hub, changed, watchdog)))
    except Exception as error:
        hub.stop(OUT_OF_MEMORY if is_lack_of_memory(error) else repr(error))
        print_traceback(error)
        time.sleep(3)  # a chance for Ctrl-C before main.py resets, should it fail at every start
    except BaseException:  # Ctrl-C
        hub.stop("")
        raise
