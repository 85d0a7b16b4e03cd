"""Joins a message that comes in parts: HDLC segments, M-Bus frames or general block transfer.

It also parts the messages that share a frame.
"""

from meterport.axdr import body_start, read_length, skip, step
from meterport.openings import BLOCK, LLC_HEADER, PUSH, SEALED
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
        if last and not numbered and not all(map(_is_whole, split_messages(self.data))):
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


def split_messages(data: bytearray) -> "list[bytearray]":
    """Each but the first has an LLC header before it. The same bytes inside a value part nothing."""
    messages = []
    while 0 < (end := _message_end(data)) < len(data) and data[end : end + len(LLC_HEADER)] == LLC_HEADER:
        messages.append(data[:end])
        data = data[end + len(LLC_HEADER) :]
    return messages + [data]


def _message_end(data: bytearray) -> int:
    """0 if it does not show. A push ends where its values do, since meters get their counts wrong."""
    if data and data[0] in (SEALED, BLOCK):
        start, length = read_length(data, 10 if data[0] == SEALED else 6)
        return start and start + length
    at = body_start(data)
    while 0 < at < len(data) and (after := step(data, at)):
        at = after
    return at


def _is_whole(push: bytearray) -> bool:
    """Only the counts inside a push can show that a segment is missing."""
    if not push or push[0] != PUSH:
        return True
    end = skip(push, body_start(push))
    return 0 < end <= len(push) and not any(push[end:])
