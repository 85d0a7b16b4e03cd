"""Finds telegrams in a stream of bytes and checks them: "/", a header, objects, "!" and a CRC.

An IEC 62056-21 readout has STX after its header, and no CRC. Its "!" and line end are followed by ETX and a
check byte, the BCC.
"""

from meterport.ascii.telegram import Telegrams
from meterport.crc import crc_arc
from meterport.scan import find_byte
from meterport.viper import const

if False:  # types only
    from typing import Any

    from meterport.session import Session

    Bytes = bytes | bytearray | memoryview

_MAX_TELEGRAM = const(8192)
_STEP = const(256)  # the buffer's first size, and what it grows by
_TRAILER = const(6)  # room for four digits, CR and LF
_MAX_HEADER = const(128)

_ETX = const(3)
_LF = const(10)
_CR = const(13)
_BANG = const(33)
_SLASH = const(47)


class Framer:
    def __init__(self, session: "Session") -> None:
        self._session = session
        self.telegrams = Telegrams(session)
        self._buffer = bytearray(_STEP)
        self._length = 0  # of what is in the buffer; 0 between telegrams
        self._crc = 0  # of that, up to the closing "!"
        self._closed = 0  # the offset after that "!", once it has come
        self._spoilt = False  # junk has come between it and the digits
        self._recovery: "Any" = None

    def feed(self, data: "Bytes", at: int, end: int) -> None:
        while at < end:
            if not self._closed:
                at = self._collect(data, at, end)
            elif self._take_trailer(data[at]):
                at += 1

    def idle(self) -> None:
        length = self._length
        if self._closed:
            self._check()
        elif length:
            self._length = 0
            self._recover().broke_off(self._buffer, length)

    def _collect(self, data: "Bytes", at: int, end: int) -> int:
        """Take bytes up to the next "!", or as many as there is room for. Gives the new `at`."""
        buffer, length = self._buffer, self._length
        if not length:
            at = find_byte(data, at, end, _SLASH)
            if at == end:
                return end
            self._crc = 0
        room = len(buffer) - _TRAILER - length
        if not room:
            self._make_room()
            return at
        end = min(end, at + room)
        stop = min(find_byte(data, at, end, _BANG) + 1, end)
        self._length = filled = length + stop - at
        buffer[length:filled] = memoryview(data)[at:stop]
        self._crc = crc_arc(length, self._crc, buffer, filled)
        if buffer[filled - 1] == _BANG and buffer[filled - 2] in b"\n\r)":  # elsewhere it is text
            self._closed, self._spoilt = filled, False
        return stop

    def _take_trailer(self, byte: int) -> bool:
        """Take a byte after the "!". False if it belongs to what follows the telegram.

        The ending is a CRC of one to four hex digits, or a line end, or in a readout a line end, ETX and BCC.
        Junk may come first.
        """
        count = self._length - self._closed
        last = self._buffer[self._length - 1]
        if last == _CR:
            taken = byte == _LF
            complete = not taken or not self._is_readout()
        elif last == _LF:  # of a readout
            taken, complete = byte == _ETX, byte != _ETX
        elif last == _ETX:
            taken = complete = True
        elif byte in b"0123456789ABCDEFabcdef":
            taken, complete = True, count == 3
        elif count or byte == _SLASH:
            taken, complete = False, True
        elif byte == _CR or byte == _LF:
            taken, complete = True, byte == _LF
        else:
            self._spoilt = True
            return True
        if taken:
            self._buffer[self._length] = byte
            self._length += 1
        if complete:
            self._check()
        return taken

    def _is_readout(self) -> bool:
        """Whether STX follows the header."""
        return self._buffer.find(b"\n\2", 0, min(self._closed, _MAX_HEADER)) >= 0

    def _check(self) -> None:
        buffer, closed, end = self._buffer, self._closed, self._length
        self._length = self._closed = 0  # first, since a callback may raise
        start: "int | None" = 0
        sent = None
        if end > closed and buffer[closed] > _CR:
            sent = -1 if self._spoilt else int(bytes(buffer[closed:end]), 16)
            buffer[end : end + 2] = b"\r\n"  # the reading does not wait for the line end
            end += 2
        if sent != self._crc:
            start = self._recover().find_telegram(buffer, closed, end, sent)
        elif self._recovery:
            self._recovery.note_crc(buffer, 0)
        if start is not None:
            self.telegrams.read(buffer, start, closed - 1, min(end, closed + 2) if sent is None else end)

    def _make_room(self) -> None:
        """The buffer is full. Grow it for a long telegram, carry on from a later header, or drop all."""
        buffer, length = self._buffer, self._length
        # A long telegram is ordinary. Only a second "/" or a want of objects calls for a closer look.
        plain = buffer.find(b"/", 1, length) < 0 and buffer.find(b")\r\n", 0, length) > 0
        if len(buffer) < _MAX_TELEGRAM and (plain or self._recover().may_go_on(buffer, length)):
            try:
                buffer.extend(bytes(_STEP))
                return
            except MemoryError:
                pass
        self._length = 0
        rest = self._recover().give_up(buffer, length)
        self._buffer = bytearray(_STEP)
        self.feed(rest, 0, len(rest))

    def _recover(self) -> "Any":
        if not self._recovery:
            from meterport.ascii.recovery import Recovery

            self._recovery = Recovery(self._session, self.telegrams.header)
        return self._recovery
