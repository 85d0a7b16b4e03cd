"""A folder of numbered files with records of one size: quarters by week, prices by week, and days."""

import os
import struct
from binascii import crc32

from firmware.runtime import storage
from firmware.runtime.clock import UNIX_2000

if False:  # types only
    from collections.abc import Iterable


class RecordFiles:
    """`suffix` names the format and its version. No file stays open between calls."""

    def __init__(self, folder: str, suffix: str) -> None:
        self.folder = storage.FOLDER + "/" + folder
        self.suffix = suffix

    def path(self, number: int) -> str:
        return "%s/%d%s" % (self.folder, number, self.suffix)

    def sizes(self) -> "dict[int, int]":
        return dict(storage.numbered(self.folder, self.suffix))

    def read(self, number: int, position: int, size: int) -> bytes:
        try:
            with open(self.path(number), "rb") as file:
                file.seek(position)
                return file.read(size)
        except OSError:  # there is none, or it has just expired
            return b""

    def make(self) -> None:
        storage.make_folder(storage.FOLDER)
        storage.make_folder(self.folder)

    def remove(self, numbers: "list[int]") -> None:
        for number in self.sizes():
            if number in numbers:
                os.remove(self.path(number))


def furthest(numbers: "Iterable[int]", near: int, kept: int) -> "list[int]":
    """What to remove. By distance and by count, so that one wild date can neither empty a folder nor stay."""
    return sorted(numbers, key=lambda number: abs(number - near))[kept:]


def seal(layout: str, values: "list") -> bytes:
    """A record, with two bytes of checksum after it."""
    body = struct.pack(layout, *values)
    return body + struct.pack("<H", crc32(body) & 0xFFFF)


def unseal(layout: str, record: bytes) -> tuple:
    """Empty if the record is damaged or cut short."""
    size = struct.calcsize(layout)
    sound = record[size:] == struct.pack("<H", crc32(record[:size]) & 0xFFFF)
    return struct.unpack(layout, record) if sound else ()


def asked_span(query: "dict[str, str]") -> "tuple[int, int]":
    """A request's `from` and `to`, in seconds since 2000."""
    try:
        return int(query.get("from", "0")) - UNIX_2000, int(query.get("to", "9999999999")) - UNIX_2000
    except ValueError:
        raise ValueError("from and to are Unix times in seconds")
