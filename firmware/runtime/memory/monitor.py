"""Looks after the heaps once a second, and says when only a restart can help."""

import asyncio
import gc
import time

from micropython import const

from firmware.runtime.memory.garbage import collect_garbage
from firmware.runtime.memory.heaps import ROOM_FOR_HANDSHAKE, SYSTEM_SHORT, Record, is_starved, system_free
from firmware.runtime.memory.loader import age_modules

if False:  # types only
    from firmware.hub import Hub

_MEASURE_EVERY_S = const(20)
_START_S = const(4)
_SLOW_START_S = const(15)  # for a meter that speaks every ten seconds
_STARVED_S = const(30)
_SHORT_S = const(300)  # the network still works then, but a lost broker could not be reached again
_EARLIEST_RESTART_S = const(300)  # so that a dongle that starves at every start can still be set up
_POLL_FAILURES = const(20)  # within a second of the loop's own time


class Monitor:
    _uptime = _fed_at = _roomy_at = 0

    def tick(self, hub: "Hub") -> bool:
        """False once the system's heap has been too full for too long."""
        self._uptime = uptime = hub.uptime
        was_starting = Record.is_starting
        Record.is_starting = uptime < (_START_S if hub.reading else _SLOW_START_S)
        try:
            if age_modules() or was_starting or uptime % _MEASURE_EVERY_S == 0:
                collect_garbage(False)
            free = system_free()
            Record.system_lowest = min(Record.system_lowest, free)
            if free >= (ROOM_FOR_HANDSHAKE if awaits_tls(hub) else SYSTEM_SHORT):
                self._roomy_at = uptime
            if not is_starved():
                self._fed_at = uptime
        except MemoryError:
            pass  # this second counts as a bad one
        is_stuck = uptime - self._fed_at > _STARVED_S or uptime - self._roomy_at > _SHORT_S
        return not is_stuck or uptime <= _EARLIEST_RESTART_S

    def run_loop(self, task: "asyncio.Task") -> None:
        """Polling a socket needs system memory too. Without any, asyncio's loop itself raises EIO."""
        failures = failed_at = 0
        while True:
            try:
                asyncio.get_event_loop().run_until_complete(task)
            except OSError:
                failures = failures + 1 if self._uptime == failed_at else 1
                failed_at = self._uptime
                if task.done() or failures > _POLL_FAILURES:
                    raise
                gc.collect()
                time.sleep_ms(100)  # for packets to leave


def awaits_tls(hub: "Hub") -> bool:
    """Python may have grown into its room meanwhile. The set-up network takes some too, but gives it back."""
    return bool(hub.links and not hub.broker and hub.ask("uses_tls") and not hub.ask("open_portal"))
