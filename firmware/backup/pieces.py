"""The backup file: `P1DH`, a byte with the version, and then pieces.

A piece is its kind (1 byte), a length (2), that many bytes, and the CRC-32 of all kinds, lengths and bytes so
far (4). So damage shows before a piece is used. Numbers are little-endian. The kinds come in this order:

    H  one JSON object: `id`, `firmware`, `secrets`, `open_day`, and `last`, the time of the last quarter
    S  for each setting, the JSON of [key, value]
    J  for the guard and for each region's peaks, the JSON of [name, contents]
    C  for each contract, its JSON
    F  the source of each script, in parts: its name, a line feed, and the next bytes
    V  for each script that remembers values, the JSON of [name, values]
    P  pages of prices/store.py
    D  pages of journal/days.py, all in version 2
    R  pages of journal/opening.py
    Q  pages of journal/weeks.py, in any version
    E  the end, which is empty

A page is a file's suffix (3 bytes), its number (2), an offset in it (4), and whole records from there.

Version 2 adds F and V. A backup without scripts has version 1, so that earlier releases can take it.
"""

import struct
from binascii import crc32

from micropython import const

if False:  # types only
    from collections.abc import Awaitable, Callable, Iterable, Iterator

    Read = Callable[[int], Awaitable[bytes]]

PAGE_HEAD = "<3sHI"
PAGE_HEAD_BYTES = const(9)
STATE_FILES = ("guard", "flanders", "norway")

_MAGIC = b"P1DH"
_FORMAT = const(1)
_FORMAT_WITH_SCRIPTS = const(2)
_HEAD = "<1sH"
_HEAD_BYTES = const(3)
_CHECKSUM_BYTES = const(4)
_LONGEST = const(12_100)  # the largest file that storage.py reads, and its name
DAMAGED = "the backup is damaged or cut short"


def frame(pieces: "Iterable[tuple[bytes, bytes]]", has_scripts: bool) -> "Iterator[bytes]":
    """The file, from each piece's kind and bytes. A piece without any is only a moment to pause."""
    yield _MAGIC + bytes((_FORMAT_WITH_SCRIPTS if has_scripts else _FORMAT,))
    checksum = 0
    for kind, data in pieces:
        if data or kind == b"E":
            head = struct.pack(_HEAD, kind, len(data))
            checksum = crc32(data, crc32(head, checksum))
            data = b"".join((head, data, struct.pack("<I", checksum)))
        yield data


class Reader:
    """Raises ValueError for a file that it cannot take."""

    def __init__(self, read: "Read") -> None:
        self._read = read
        self._checksum = 0
        self._head = b""  # of the piece that is next

    async def open(self) -> None:
        start = await self._up_to(len(_MAGIC) + 1)
        if start[:-1] != _MAGIC:
            raise ValueError("this is not a backup; make one on the page or with p1dongle backup")
        if start[-1] not in (_FORMAT, _FORMAT_WITH_SCRIPTS):
            raise ValueError("this backup is from a newer firmware; update the dongle first")
        self._head = await self._up_to(_HEAD_BYTES)

    async def take(self, kind: bytes) -> bytes:
        """The next piece if it is of that kind, or else nothing."""
        if len(self._head) < _HEAD_BYTES or self._head[:1] != kind:
            return b""
        data = await self._up_to(min(struct.unpack(_HEAD, self._head)[1], _LONGEST))
        self._checksum = crc32(data, crc32(self._head, self._checksum))
        after = await self._up_to(_CHECKSUM_BYTES + _HEAD_BYTES)
        if after[:_CHECKSUM_BYTES] != struct.pack("<I", self._checksum):
            raise ValueError(DAMAGED)
        self._head = after[_CHECKSUM_BYTES:]
        return data

    async def close(self) -> None:
        is_at_end = self._head == struct.pack(_HEAD, b"E", 0)
        await self.take(b"E")
        if not is_at_end or self._head:
            raise ValueError(DAMAGED)

    async def _up_to(self, size: int) -> bytes:
        """Fewer only at the end of the file."""
        data = b""
        while len(data) < size and (more := await self._read(size - len(data))):
            data += more
        return data
