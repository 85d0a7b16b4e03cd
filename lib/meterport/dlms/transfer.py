"""Joins a message that comes in parts: HDLC segments, M-Bus frames or general block transfer."""

from meterport.dlms.axdr import body_start, read_length, skip
from meterport.viper import const

if False:  # types only
    from meterport.session import Session

_MAX_MESSAGE = const(4096)
_MAX_WIRE = const(8192)  # the same with all its framing
_LAST_BLOCK = const(0x80)


class Transfer:
    """Once `add` gives True, `data` is the message and `wire` the frames that carried it."""

    def __init__(self, session: "Session") -> None:
        self._session = session
        self.data = self.wire = bytearray()
        self.expected = 0  # the number of the next part

    def add(self, part: bytearray, number: "int | None", last: bool, wire: bytearray) -> bool:
        """Parts count from 0. One without a number is taken to be the next."""
        session = self._session
        numbered = number is not None
        if number is None:
            number = self.expected
        if number != self.expected:
            self.abandon()
            if number:
                if not session.problem:
                    session.reject("A part of a DLMS message came without the parts before it.")
                return False
        if not number:
            self.data, self.wire = bytearray(), bytearray()
        if len(self.data) + len(part) > _MAX_MESSAGE or len(self.wire) + len(wire) > _MAX_WIRE:
            self.expected = 0
            session.too_long(_MAX_MESSAGE)
            return False
        self.data.extend(part)
        self.wire.extend(wire)
        self.expected = 0 if last else number + 1
        if last and not numbered and self.data[:1] == b"\x0f" and not _is_whole(self.data):
            return session.damaged("A DLMS message lacks one of its segments.")
        return last

    def add_block(self, block: bytearray, wire: bytearray) -> bool:
        """E0, control, number from 1 (2), acknowledged number (2), length, data."""
        start, length = read_length(block, 6)
        if not start or start + length > len(block):
            return self.add(block, -1, False, wire)
        part = block[start : start + length]
        return self.add(part, (block[2] << 8 | block[3]) - 1, bool(block[1] & _LAST_BLOCK), wire)

    def abandon(self) -> None:
        if self.expected:
            self.expected = 0
            self._session.damaged("A DLMS message broke off before its last part.")


def _is_whole(push: bytearray) -> bool:
    """Only the counts inside a push can show that a segment is missing."""
    end = skip(push, body_start(push))
    return 0 < end <= len(push) and not any(push[end:])
