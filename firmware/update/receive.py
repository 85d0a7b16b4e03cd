"""Streams a bundle into the other slot, and puts it on trial. docs/update.md has the format."""

import struct
import sys
from hashlib import sha256

from micropython import const

from firmware.runtime.log import explain
from firmware.runtime.resets import read_notes
from firmware.runtime.storage import make_folder
from firmware.update import slots

if False:  # types only
    from collections.abc import Awaitable, Callable

    from firmware.hub import Hub

    Read = Callable[[int], Awaitable[bytes]]

_FORMAT = const(1)
_HEADER_BYTES = const(15)
_ENTRY_BYTES = const(5)
_DIGEST_BYTES = const(32)
_PIECE = const(512)
_DEEPEST = const(5)
_LONGEST_PATH = const(96)
_MPY_MASK = const(0x3FFF)  # version, sub-version and architecture


async def receive(hub: "Hub", read: "Read", length: int, may_drop_journal: bool) -> dict:
    """ValueError refuses the bundle. The running slot is never touched."""
    from firmware.journal.room import make_room
    from firmware.runtime.flash import remove_folder

    if slots.load()["state"] == "on trial":  # the other slot is the way back
        raise ValueError("the last update is still on trial; try again in two minutes")
    slot = slots.other()
    digest = sha256()

    async def take(size: int) -> bytes:
        data = b""
        while len(data) < size:
            piece = await read(size - len(data))
            if not piece:
                raise ValueError("the bundle is damaged or cut short")
            data += piece
        digest.update(data)
        return data

    count, blocks = _check_header(await take(_HEADER_BYTES), length)
    try:
        await slots.settle(hub)
        await make_room(hub, blocks, may_drop_journal)
        try:
            left = length - _HEADER_BYTES - _DIGEST_BYTES
            for _ in range(count):
                left -= await _store(hub, take, slot, left)
            if digest.digest() != await _rest(read) or left:
                raise ValueError("the bundle is damaged: its SHA-256 does not match")
        except Exception:
            await remove_folder(hub, "/" + slot)  # the journal can use the room
            raise
        # The new version need not do better than this one.
        excused = [job.name for job in hub.jobs if job.failures and job.name != "web"]
        excused += [] if "wifi" in hub.links else ["link"]
        trial = {"version": 1, "slot": slot, "state": "on trial", "count": 0, "excused": excused}
        trial["left_out"] = read_notes()["left_out"]
        slots.save(trial)
    except OSError as error:
        raise ValueError("the update failed: " + explain(error))
    return {"slot": slot, "restarting": True}


def _check_header(header: bytes, length: int) -> "tuple[int, int]":
    """Returns how many files follow, and how many blocks they need."""
    magic, version, mpy, count, blocks, size = struct.unpack("<4sBHHHI", header)
    own = sys.implementation._mpy & _MPY_MASK  # type: ignore[attr-defined]
    if magic != b"P1DB" or not count:
        raise ValueError("this is not a bundle; make one with p1dongle update --bundle")
    if version != _FORMAT:
        raise ValueError("this firmware cannot read bundle format %d; use p1dongle flash" % version)
    if size != length:
        raise ValueError("the bundle should have %d bytes, not %d" % (size, length))
    if mpy > 0xFF and mpy >> 10 != own >> 10:
        raise ValueError("the bundle is for another chip; make it with the right --chip")
    if mpy != own and mpy != own & 0xFF:  # plain bytecode has no sub-version
        raise ValueError("the bundle's .mpy version does not suit this MicroPython; use p1dongle flash")
    return count, blocks


async def _store(hub: "Hub", take: "Read", slot: str, left: int) -> int:
    """One file. Returns how many bytes of the bundle it took."""
    length, size = struct.unpack("<BI", await take(_ENTRY_BYTES))
    taken = _ENTRY_BYTES + length + size
    if taken > left:
        raise ValueError("the bundle is damaged: a file is larger than what is left")
    path = "/" + slot
    for name in _split(await take(length)):
        make_folder(path)
        path += "/" + name
    with open(path, "wb") as file:
        while size:
            size -= file.write(await take(min(size, _PIECE)))
            await hub.power.pace(_PIECE)
    return taken


def _split(path: bytes) -> "list[str]":
    """Only plain names, under the two packages."""
    if len(path) <= _LONGEST_PATH and not path.strip(b"abcdefghijklmnopqrstuvwxyz0123456789_./"):
        names = path.decode().split("/")
        if names[0] in ("firmware", "meterport") and 1 < len(names) <= _DEEPEST:
            if all(name and name[0] != "." for name in names):
                return names
    raise ValueError("the bundle holds a file name that is not allowed")


async def _rest(read: "Read") -> bytes:
    """The digest. It cannot go through `take`, as a finished hash accepts no more."""
    data = b""
    while len(data) < _DIGEST_BYTES and (piece := await read(_DIGEST_BYTES - len(data))):
        data += piece
    return data
