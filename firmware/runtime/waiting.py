"""Waiting for an event or a stream, with a time limit.

asyncio's `Event`, `wait_for` and streams can do the same. They cost two more tasks for each wait. So this
file, and no other, uses asyncio's own two queues.
"""

import asyncio
import select

from micropython import const

if False:  # types only
    from typing import Any

_DAY_MS = const(86_400_000)
_ALERT_MS = const(100)  # one packet is often followed by the next
_LOOK_MS = const(200)  # about as long as a sleeping radio takes to hear of a packet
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


async def arrival(sock: "Any") -> None:
    """Like `ready`, for a socket that is quiet most of the time.

    The port has no interrupt for a socket. While one is in asyncio's poller it is looked at a hundred times a
    second, and that takes five times as many instructions as all else on an idle board.
    """
    await ready(sock, _ALERT_MS)
    poller = select.poll()
    poller.register(sock, select.POLLIN)
    while not poller.poll(0):
        await asyncio.sleep_ms(_LOOK_MS)


def _polled(stream: "Any", to_write: bool) -> "Any":
    queue = _core._io_queue
    yield queue.queue_write(stream) if to_write else queue.queue_read(stream)


async def _give_up(task: "Any", ms: int) -> None:
    await asyncio.sleep_ms(ms)
    if task.data is _core._io_queue:
        _core._io_queue.remove(task)
        _core._task_queue.push(task)
