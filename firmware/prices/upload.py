"""Takes the body of PUT /api/prices in pieces, and changes the stored prices only if all of it is sound.

The members may come in any order, so the prices first go to a scratch file, as 32-bit millionths.
"""

import asyncio
import json
import os
import struct

from micropython import const

from firmware.runtime.clock import UNIX_2000

if False:  # types only
    from collections.abc import Awaitable, Callable
    from typing import Any

    Read = Callable[[int], Awaitable[bytes]]

_QUARTER_S = const(900)
_WEEK_S = const(7 * 86400)
_MAX_QUARTERS = const(56 * 96)
_WEEKS_KEPT = const(10)  # those of the quarters, the coming one, and two to spare
_NEAR_S = const(366 * 86400)
_EARLIEST = const(631_152_000)  # 2020
_LATEST = 3_124_224_000  # 2099
_PIECE = const(256)
_LONGEST_REST = const(768)  # of the body without its prices
_LONGEST_VALUE = const(128)
_NULL = b"\0\0\0\x80"
_DRAFT = ".new"
_SHAPE = "the body must be a JSON object with start, step, currency and the list per_kwh"


async def receive(read: "Read", now: "int | None", before_change: "Callable[[int], None]") -> int:
    """Returns how many prices it took. ValueError refuses them. `before_change` gets their first time."""
    from firmware.prices import store
    from firmware.runtime.records import furthest

    files = store.FILES
    files.make()
    try:
        with open(files.folder + "/upload" + _DRAFT, "w+b") as scratch:
            members, count, known = await _parse(read, scratch)
            start, step, currency = _check(members, count, now)
            if not known:
                raise ValueError("per_kwh holds no price")
            weeks = range(start // _WEEK_S, (start + count * step - 1) // _WEEK_S + 1)
            for week in weeks:
                await _draft(week, scratch, start, step, currency)
        before_change(start)
        for week in weeks:
            os.rename(files.path(week) + _DRAFT, files.path(week))
        old = furthest(files.sizes(), (now or start) // _WEEK_S, _WEEKS_KEPT)
        files.remove([week for week in old if week not in weeks])
    finally:  # also what a power cut has left
        for name in os.listdir(files.folder):
            if name.endswith(_DRAFT):
                os.remove(files.folder + "/" + name)
    return known


async def _parse(read: "Read", scratch: "Any") -> "tuple[Any, int, int]":
    """The other members, how many values went to the scratch file, and how many of those are not null."""
    rest = b""
    while (at := _list_start(rest)) < 0:
        rest = await _more(read, rest, _LONGEST_REST)
    rest, unread = rest[:at], rest[at:]
    count = known = 0
    while True:
        values, closed, after = unread.partition(b"]")
        texts = values.split(b",") if values.strip() or count else []
        unread = texts.pop() if texts and not closed else b""
        for text in texts:
            count += 1
            if count > _MAX_QUARTERS:
                raise ValueError("per_kwh may hold at most %d prices" % _MAX_QUARTERS)
            value = _value(text.strip(), count)
            known += value != _NULL
            scratch.write(value)
        if closed:
            break
        unread = await _more(read, unread, _LONGEST_VALUE)
    rest += closed + after
    while len(rest) <= _LONGEST_REST + _PIECE and (piece := await read(_PIECE)):
        rest += piece
    try:
        return json.loads(rest[3:] if rest.startswith(b"\xef\xbb\xbf") else rest), count, known
    except (ValueError, RuntimeError):  # the second: nested too deeply
        raise ValueError(_SHAPE)


def _list_start(text: bytes) -> int:
    """Where the first price begins, or -1."""
    before, _, after = text.partition(b'"per_kwh"')
    between, opened, values = after.partition(b"[")
    return len(text) - len(values) if opened and between.strip() == b":" else -1


async def _more(read: "Read", text: bytes, longest: int) -> bytes:
    piece = await read(_PIECE)
    if not piece or len(text) > longest:
        raise ValueError(_SHAPE)
    return text + piece


def _value(text: bytes, number: int) -> bytes:
    from firmware.prices import money

    try:
        return _NULL if text == b"null" else struct.pack("<i", money.millionths(text.decode()))
    except ValueError as error:
        raise ValueError("price %d of per_kwh %s" % (number, str(error) or "must be a number"))


def _check(members: "Any", count: int, now: "int | None") -> "tuple[int, int, str]":
    from firmware.prices import money

    if not isinstance(members, dict) or members.get("per_kwh") != []:
        raise ValueError(_SHAPE)
    start, step = members.get("start"), members.get("step")
    if type(step) is not int or step not in (900, 1800, 3600):
        raise ValueError("step must be 900, 1800 or 3600 seconds")
    if type(start) is not int or not _EARLIEST <= start - UNIX_2000 < _LATEST:
        raise ValueError("start must be a Unix time in whole seconds, from 2020 on")
    if start % step:
        raise ValueError("start must be a multiple of step")
    start -= UNIX_2000
    if now and start > now + _NEAR_S:
        raise ValueError("start is more than a year after the dongle's own time")
    if count * step > _MAX_QUARTERS * _QUARTER_S:
        raise ValueError("one upload may span at most %d days" % (_MAX_QUARTERS // 96))
    try:
        return start, step, money.currency(members.get("currency"))
    except ValueError as error:
        raise ValueError("currency %s" % error)


async def _draft(week: int, scratch: "Any", start: int, step: int, currency: str) -> None:
    """The week's file anew, from front to back: littlefs would copy a block for each write after a seek."""
    from firmware.prices import store

    letters = store.pack(0, currency)[len(_NULL) :]
    quarters = 24  # at a time
    size = quarters * store.RECORD_BYTES
    with open(store.FILES.path(week) + _DRAFT, "wb") as draft:
        for first in range(0, store.QUARTERS_A_WEEK, quarters):
            page = bytearray(size)
            stored = store.FILES.read(week, first * store.RECORD_BYTES, size)
            page[: len(stored)] = stored
            for at in range(quarters):
                index = (week * _WEEK_S + (first + at) * _QUARTER_S - start) // step
                if index >= 0:
                    scratch.seek(index * len(_NULL))
                    value = scratch.read(len(_NULL))
                    if value and value != _NULL:  # null leaves a stored price as it is
                        page[at * store.RECORD_BYTES : (at + 1) * store.RECORD_BYTES] = value + letters
            draft.write(page)
            await asyncio.sleep_ms(0)
