"""Keeps one part running: builds it, and starts it again after an exception."""

import asyncio

from micropython import const

from firmware.runtime.log import explain, log, print_traceback
from firmware.runtime.memory.heaps import is_lack_of_memory

if False:  # types only
    from collections.abc import Callable
    from typing import Any, Protocol

    class Dongle(Protocol):
        uptime: int

        def restart(self, reason: str, out_of_memory: bool) -> None: ...


_LONGEST_PAUSE_S = const(60)
_HEALTHY_AFTER_S = const(300)
_CANCEL_AGAIN_MS = const(5)
# Failures in a row, over some minutes, before a reset is tried against a fragmented heap.
_MEMORY_PATIENCE = const(12)


class Job:
    part: "Any" = None
    failures = _streak = _failed_at = 0
    problem = failed_in = ""
    short_of_memory = False  # that was the last failure's cause
    left_out = ""  # if the part is not to run: why, and what its owner can do
    _task: "asyncio.Task | None" = None
    _closing = False

    def __init__(self, hub: "Dongle", name: str) -> None:
        self.hub = hub
        self.name = name

    def start(self, build: "Callable[[Any, str], object]") -> None:
        """`build(hub, name)` makes the part."""
        self._task = asyncio.create_task(self._keep_running(build))

    async def _keep_running(self, build: "Callable[[Any, str], object]") -> None:
        pause = 0
        while not self._closing:
            try:
                await asyncio.sleep(pause)
                if self.part is None:
                    self.part = build(self.hub, self.name)
                await self.part.run()
                self._task = None
                return
            except asyncio.CancelledError:
                pass  # by `fail` or `close`
            except Exception as error:
                self._count(error)
            pause = min(1 << min(self._streak, 8) >> 2, _LONGEST_PAUSE_S)  # 0, 1, 2, 4...

    def _count(self, error: Exception) -> None:
        hub = self.hub
        try:
            self._streak = self._streak + 1 if hub.uptime - self._failed_at < _HEALTHY_AFTER_S else 1
            self._failed_at = hub.uptime
            self.failures += 1
            self.short_of_memory = is_lack_of_memory(error)
            if self.short_of_memory and self._streak >= _MEMORY_PATIENCE and hub.uptime > _HEALTHY_AFTER_S:
                hub.restart(self.name + " ran out of memory", True)
        except MemoryError:  # it would end the part's task for good, while the watchdog is still fed
            hub.restart("out of memory", True)
        try:
            self.problem = explain(error)
            log(self.name, "failed and restarts:")
            self.failed_in = print_traceback(error)
        except MemoryError:
            pass  # restarting matters more than saying so

    def fail(self, error: Exception) -> None:
        """Restart the part after an exception in one of its event handlers."""
        self._count(error)
        if self._task and self._task is not asyncio.current_task():
            self._task.cancel()

    def stop_part(self) -> None:
        try:
            if self.part:
                self.part.stop()
        except Exception as error:
            log(self.name, "did not stop cleanly: " + explain(error))

    async def close(self) -> None:
        self._closing = True
        # Once is not enough: `wait_for` swallows a cancellation that comes as its time runs out.
        while self._task and self._task.cancel():
            await asyncio.sleep_ms(_CANCEL_AGAIN_MS)
        self.stop_part()
        self.part = None
