"""Waiting for an event or a stream, with a time limit.

asyncio's `Event`, `wait_for` and streams can do the same. They cost 4 KB of heap, and two more tasks for each
wait. So this file, and no other, uses asyncio's own two queues.
"""

import asyncio

from micropython import const

if False:  # types only
    from typing import Any

_DAY_MS = const(86_400_000)
_core: "Any" = asyncio.core  # type: ignore[attr-defined]


class Sleeper:
    """Lets one task sleep until another has news for it. Look for work first: a `wake` is not remembered."""

    _sleeping: "Any" = None

    async def sleep(self, ms: int = _DAY_MS) -> None:
        self._sleeping = _core.cur_task
        try:
            await asyncio.sleep_ms(ms)
        finally:
            self._sleeping = None

    def wake(self, _: object = None) -> None:
        """Takes an argument, so that it can be the handler of an event."""
        task = self._sleeping
        if task and not task.data:  # or else it has been cancelled, and queueing it would undo that
            _core._task_queue.remove(task)
            _core._task_queue.push(task)


async def ready(stream: "Any", ms: int = 0, to_write: bool = False) -> None:
    """Until a socket or UART can be read, or written, or until `ms` have passed if they are given."""
    timer = asyncio.create_task(_give_up(_core.cur_task, ms)) if ms else None
    try:
        await _polled(stream, to_write)
    finally:
        if timer:
            timer.cancel()


def _polled(stream: "Any", to_write: bool) -> "Any":
    queue = _core._io_queue
    yield queue.queue_write(stream) if to_write else queue.queue_read(stream)


async def _give_up(task: "Any", ms: int) -> None:
    await asyncio.sleep_ms(ms)
    if task.data is _core._io_queue:
        _core._io_queue.remove(task)
        _core._task_queue.push(task)
