"""Sends the journal to `history`, oldest first, and deletes what the broker has acknowledged."""

import asyncio

from micropython import const

from firmware.journal import delta, segments
from firmware.runtime.log import log
from firmware.runtime.memory.network import longest_message

if False:  # types only
    from collections.abc import Iterator

    from firmware.hub import Hub
    from firmware.journal.backlog import Backlog

_REFUSALS = const(3)  # of a single reading, before it is given up
_UNUSUAL_BYTES = const(150)  # by which it must exceed the live reading, or else the link is to blame
_TURN_S = const(2)  # at most, while others wait. Giving way at once would let a browser stall the replay.
_POLL_MS = const(20)
_PIECE = const(1)


async def replay(backlog: "Backlog") -> None:
    """Send all that is there now. What comes in meanwhile waits for the next round."""
    backlog.turn_ends = backlog.hub.uptime + _TURN_S
    # A round that broke off is finished first, or a weak link would fill the flash with tiny segments.
    if backlog.replaying:
        backlog.flush()
    else:
        backlog.end_segment()
        newest = segments.survey()[1]
        if not newest:
            return
        backlog.replay_up_to = newest
    while 0 < (number := segments.survey()[0]) <= backlog.replay_up_to:
        if not await _replay_segment(backlog, number):
            return
        backlog.count_lost(number, segments.remove(number))
    backlog.replaying = 0  # also if its file has vanished


def _readings(backlog: "Backlog") -> "Iterator[list[bytes]]":
    """Those of a segment from where it is to resume, up to any damage: what follows builds on that.

    A record that is passed over gives [], as a chance to pause.
    """
    skip, reading = backlog.resume
    if reading:
        skip += 1
        yield reading
    ended = True
    for kind, count, data in segments.records(backlog.replaying):
        if data is None or kind != _PIECE and not reading:
            return
        if skip and count <= skip:
            skip -= count
            yield []
        elif kind == _PIECE:
            reading, ended = ([] if ended else reading) + [data], count == 1
            if ended:
                yield reading
        else:
            end = 0
            for index in range(count):
                start, end = end + 1, end + 1 + data[end]
                if index >= skip:
                    reading = delta.apply(reading, data[start:end])
                    yield reading
            skip = 0


async def _replay_segment(backlog: "Backlog", number: int) -> bool:
    if number != backlog.replaying:
        backlog.replaying, backlog.resume = number, (0, [])
    backlog.sent = backlog.resume[0]
    message: "list[bytes]" = []
    size = count = limit = 0
    for reading in _readings(backlog):
        if not reading:
            await asyncio.sleep_ms(0)
            continue
        length = sum(map(len, reading)) + 1
        if count and size + length > limit:
            if not await _send(backlog, message, size, count):
                return False
            size = count = 0
        if not count:
            backlog.resume = backlog.sent, reading
            limit = min(backlog.size_limit, longest_message())
        message += [b"," if count else b"["] + reading
        size, count = size + length, count + 1
    return not count or await _send(backlog, message, size, count)


def _must_give_way(backlog: "Backlog") -> bool:
    return backlog.hub.queue.waiting > 0 and backlog.hub.uptime >= backlog.turn_ends


async def _send(backlog: "Backlog", message: "list[bytes]", size: int, count: int) -> bool:
    """Empties `message`. False if the link is gone, or other work or live readings are waiting."""
    hub = backlog.hub
    backlog.save_if_due()
    while hub.ask("readings_waiting") == 1 and not _must_give_way(backlog):  # the live reading goes first
        await asyncio.sleep_ms(_POLL_MS)
    if _must_give_way(backlog) or hub.ask("readings_waiting"):
        return False
    if not hub.broker:
        return False
    if count == 1 and backlog.refusals >= _REFUSALS and _is_unusual(hub, size):
        log("journal", "dropped a reading that is too long for the broker")  # or no later one would arrive
        backlog.tally.dropped += 1
    elif await hub.send("history", message + [b"]"]) and not hub.is_denied("history"):
        backlog.tally.replayed += count
        backlog.size_passed = max(backlog.size_passed, size)
    else:
        _note_failure(backlog, size, count)
        return False
    message.clear()
    backlog.sent += count
    backlog.refusals = 0
    await hub.power.pace(size)
    return True


def _is_unusual(hub: "Hub", size: int) -> bool:
    return bool(hub.json) and size > sum(map(len, hub.json)) + _UNUSUAL_BYTES


def _note_failure(backlog: "Backlog", size: int, count: int) -> None:
    """Over its limit, a broker hangs up or drops the message. A size that has passed is not the cause."""
    broker = backlog.hub.broker
    if size <= backlog.size_passed:
        return
    if count > 1:
        backlog.size_limit = max(backlog.size_passed, min(backlog.size_limit, size) // 2)
    elif not broker or broker.cause:
        backlog.refusals += 1
