"""The journal's files: how readings are laid out in them, and how their total is bounded.

A segment is `<number>.j1`, where 1 is the format's version. It is a run of records, each a kind
(1 byte), a count of readings (1), a length (2), a CRC-32 (4) and that many bytes. Kind 0 holds
differences, each after a length byte. Kind 1 is a piece of a whole reading, and counts 1 if it is
the last. A segment's first reading is always whole.
"""

import os
import struct
from binascii import crc32

from micropython import const

from firmware.runtime import storage
from firmware.runtime.log import NO_SPACE

if False:  # types only
    from collections.abc import Callable, Iterator

FOLDER = storage.FOLDER + "/journal"
_SUFFIX = ".j1"
_HEADER = "<BBHI"
_HEADER_BYTES = const(8)
_LAST_KIND = const(1)

_GONE = const(2)  # ENOENT
_BLOCK = const(4096)
_MAX_BLOCKS = const(248)  # with the segment being written, 1 MB


def _path(number: int) -> str:
    return "%s/%d%s" % (FOLDER, number, _SUFFIX)


def survey() -> "tuple[int, int, int]":
    """The oldest and newest segment's number, both 0 if there is none, and the blocks in use."""
    storage.make_folder(storage.FOLDER)
    storage.make_folder(FOLDER)
    oldest = newest = blocks = 0
    for number, size in storage.numbered(FOLDER, _SUFFIX):
        oldest, newest = min(oldest or number, number), max(newest, number)
        blocks += size // _BLOCK + 1
    return oldest, newest, blocks


def records(number: int) -> "Iterator[tuple[int, int, bytes | None]]":
    """Each one's kind, count and bytes, which are None if damaged. No file stays open in between."""
    position = 0
    while True:
        try:
            with open(_path(number), "rb") as file:
                file.seek(position)
                header = file.read(_HEADER_BYTES)
                if len(header) < _HEADER_BYTES:
                    return
                kind, count, length, checksum = struct.unpack(_HEADER, header)
                if kind > _LAST_KIND or position + length > file.seek(0, 2):
                    return  # a damaged header, so the next one cannot be found
                file.seek(position + _HEADER_BYTES)
                data = file.read(length)
        except OSError:  # dropped meanwhile to make room, or unreadable
            return
        position += _HEADER_BYTES + length
        yield kind, count, data if crc32(data, crc32(header[:4])) == checksum else None


def remove(number: int) -> int:
    """Returns how many readings it held. Behind a damaged header they cannot be counted."""
    held = sum(count for _, count, _ in records(number))
    try:
        os.remove(_path(number))
    except OSError as error:
        if error.errno != _GONE:  # a caller would go on trying, and never let the loop run
            raise
    return held


def append(number: int, unsaved: "list[list]") -> None:
    """littlefs commits an append as a whole on close, so a power cut leaves all of it or none."""
    # All is made first. A MemoryError halfway would commit some records, which the next try would repeat,
    # and differences that are applied twice give readings that never were.
    pieces = []
    for kind, count, data in unsaved:
        checksum = crc32(data, crc32(struct.pack(_HEADER[:-1], kind, count, len(data))))
        pieces += [struct.pack(_HEADER, kind, count, len(data), checksum), data]
    with open(_path(number), "ab") as file:
        for piece in pieces:
            file.write(piece)


def make_room(retire: "Callable[[int], None]") -> int:
    """For a new segment, by retiring the oldest. OSError if even that is not enough.

    Returns the bytes that then fit before the next one has to go.
    """
    from firmware.runtime.flash import SPARE_BLOCKS, free_blocks

    while True:
        oldest, _, used = survey()
        room = min(_MAX_BLOCKS - used, free_blocks() - SPARE_BLOCKS)
        if room >= 0:
            return room * _BLOCK
        if not oldest:
            raise OSError(NO_SPACE)
        retire(oldest)
