"""A folder of numbered files with records of one size: quarters, prices, days and registers."""

import os
import struct
from binascii import crc32

from micropython import const

from firmware.runtime import storage
from firmware.runtime.clock import UNIX_2000

if False:  # types only
    from collections.abc import Iterable

_CHECKSUM_BYTES = const(2)
_PIECE = const(512)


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

    def shorten(self, number: int, size: int) -> None:
        """By copying, since MicroPython cannot truncate a file."""
        if not size:
            return self.remove([number])
        draft = self.folder + "/short.new"
        with open(draft, "wb") as file:
            for position in range(0, size, _PIECE):
                file.write(self.read(number, position, min(_PIECE, size - position)))
        os.rename(draft, self.path(number))


class SealedFiles(RecordFiles):
    """Each record is a `struct` layout, and two bytes of checksum."""

    def __init__(self, folder: str, suffix: str, layout: str) -> None:
        super().__init__(folder, suffix)
        self.layout = layout
        self.length = struct.calcsize(layout) + _CHECKSUM_BYTES

    def seal(self, values: "list | tuple") -> bytes:
        body = struct.pack(self.layout, *values)
        return body + struct.pack("<H", crc32(body) & 0xFFFF)

    def unseal(self, record: bytes) -> tuple:
        """Empty if the record is damaged, erased or cut short."""
        size = self.length - _CHECKSUM_BYTES
        sound = record[size:] == struct.pack("<H", crc32(record[:size]) & 0xFFFF)
        return struct.unpack(self.layout, record) if sound else ()

    def record(self, number: int, index: int) -> tuple:
        return self.unseal(self.read(number, index * self.length, self.length))


def furthest(numbers: "Iterable[int]", near: int, kept: int) -> "list[int]":
    """What to remove. By distance and by count, so that one wild date can neither empty a folder nor stay."""
    return sorted(numbers, key=lambda number: abs(number - near))[kept:]


def asked_span(query: "dict[str, str]") -> "tuple[int, int]":
    """A request's `from` and `to`, in seconds since 2000."""
    try:
        return int(query.get("from", "0")) - UNIX_2000, int(query.get("to", "9999999999")) - UNIX_2000
    except ValueError:
        raise ValueError("from and to are Unix times in seconds")
