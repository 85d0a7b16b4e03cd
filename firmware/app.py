"""Starts the parts, counts the seconds, and keeps the watchdog fed."""

import asyncio
import time

import machine
from micropython import const

from firmware import VERSION
from firmware.hub import Hub
from firmware.part import Part
from firmware.runtime.log import log, print_traceback
from firmware.runtime.memory.heaps import is_lack_of_memory
from firmware.runtime.memory.monitor import Monitor
from firmware.runtime.resets import read_notes, record_reset

_WATCHDOG_MS = const(30_000)

running: "Hub | None" = None  # to look at from the REPL


def main() -> None:
    global running
    watchdog = machine.WDT(timeout=_WATCHDOG_MS)
    running = hub = _make_hub(watchdog)
    monitor = Monitor()
    asyncio.get_event_loop().set_exception_handler(lambda _, context: print_traceback(context["exception"]))
    try:
        monitor.run_loop(asyncio.create_task(_count_seconds(hub, monitor, watchdog)))
    except Exception as error:
        out_of_memory = is_lack_of_memory(error)
        hub.stop("out of memory" if out_of_memory else repr(error), out_of_memory)
        print_traceback(error)
        time.sleep(3)  # a chance for Ctrl-C before main.py resets, should it fail at every start
    except BaseException:  # Ctrl-C
        hub.stop("")
        raise


def _make_hub(watchdog: machine.WDT) -> Hub:
    from firmware.backup.stage import finish_restore
    from firmware.hardware.pins import chip, wiring
    from firmware.runtime.memory.budget import claim_heap, prepare_start
    from firmware.scripts.blame import review_restart
    from firmware.settings.store import load

    if read_notes().get("scripts"):
        review_restart()
    finish_restore(watchdog.feed)
    prepare_start()
    settings = load()
    claim_heap(wiring(settings), not settings["wifi.ssid"])
    hub = Hub(settings, chip())
    log("app", "%s %s starts after: %s" % (hub.name, VERSION, record_reset()))
    return hub


async def _count_seconds(hub: Hub, monitor: Monitor, watchdog: machine.WDT) -> None:
    _start(hub)
    follower = None
    second = time.ticks_ms()
    while True:
        watchdog.feed()
        second = time.ticks_add(second, 1000)
        await asyncio.sleep_ms(time.ticks_diff(second, time.ticks_ms()))
        hub.uptime += 1
        if hub.changed and (follower is None or follower.done()):
            try:
                follower = asyncio.create_task(_follow_settings(hub))
            except MemoryError:
                pass  # the next second brings another try
        if not monitor.tick(hub):
            hub.restart("out of memory", True)


def _start(hub: Hub) -> None:
    from firmware.runtime.reconcile import start_parts
    from firmware.update.trial import Update  # noqa: F401  a version that cannot hold its trial has to crash

    asyncio.create_task(hub.power.run())
    start_parts(hub, _build_part)


async def _follow_settings(hub: Hub) -> None:
    """After a failure the keys stay in the list, and the next second brings another try."""
    from firmware.runtime.reconcile import follow_settings, next_message

    async with hub.queue:
        keys = hub.changed[:]
        starts_afresh = await follow_settings(hub, _build_part, keys)
        del hub.changed[: len(keys)]
        if starts_afresh:
            await next_message(hub)


def _build_part(hub: Hub, wanted: str) -> Part:
    from firmware.runtime.parts import PARTS

    return next(build for name, _, _, build in PARTS if name == wanted)(hub)
