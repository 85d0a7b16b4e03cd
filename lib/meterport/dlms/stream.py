"""Finds binary messages in a stream of bytes, and passes each up through the layers that it needs.

Bytes are kept until their frame has proved good. If it does not, the search goes on from its second
byte, so a false start never costs the message behind it. The ASCII reader sees every byte as well.
"""

from meterport.openings import BLOCK, LLC, LLC_HEADER, OTHERS, PUSH, SEALED, find_opening, meet_other
from meterport.viper import const

if False:  # types only
    from typing import Any

    from meterport.openings import Bytes, FeedText
    from meterport.session import Session

_STEP = const(1024)  # bytes taken in at a time
_SOURCE = const(1)  # the last but one byte of an M-Bus header
_LLC_SIZE = const(3)
_BLOCK_HEADER = const(9)  # at its longest


class Stream:
    def __init__(self, session: "Session", feed_text: "FeedText", passed_on: int, after_pause: bool) -> None:
        """The ASCII reader has seen the first `passed_on` bytes to come."""
        self._session = session
        self._feed_text = feed_text
        self._buffer = bytearray()
        self._passed_on = passed_on
        self._at = 0  # where the search goes on
        self._ahead = 0  # and the search for a frame that overtakes the unfinished one there
        self._boundary = 0 if after_pause else -1  # the end of the last message, or of a pause
        self._remains = -1  # up to here, an opening without a frame belongs to a damaged one
        self._segments: Any = None
        self._blocks: Any = None
        self._cipher: Any = None
        self._pushes: Any = None
        self.proven = False  # the last good message or frame was a binary one

    def feed(self, data: "Bytes", at: int, end: int) -> None:
        session = self._session
        s1 = session.s1
        while at < end:
            if session.s1 is not s1 and session.s1.feed(memoryview(data)[at:end]):
                return  # it has just started, and the rest is its own
            self._drop_used()
            self._buffer.extend(memoryview(data)[at : min(end, at + _STEP)])
            at += _STEP
            self._scan(False)

    def idle(self) -> None:
        self._scan(True)
        self._boundary = self._at
        for transfer in (self._segments, self._blocks):
            if transfer:
                transfer.abandon()

    def _drop_used(self) -> None:
        used, self._at = self._at, 0
        self._buffer[:used] = b""
        self._passed_on = max(self._passed_on - used, 0)
        self._ahead = max(self._ahead - used, 0)
        self._boundary = max(self._boundary - used, -1)
        self._remains = max(self._remains - used, -1)

    def _scan(self, quiet: bool) -> None:
        size = len(self._buffer)
        while True:
            at, kind = find_opening(self._buffer, self._at, self.proven)
            self._at = min(at + 1, size)  # first, since a callback may raise
            if at == size or not (self._try(at, kind, quiet) if kind else quiet):
                break
        self._at = at
        self._pass_on(size)

    def _pass_on(self, end: int) -> None:
        """Let the ASCII reader catch up, so that readings come in the order of their messages."""
        start, session = self._passed_on, self._session
        if start < end:
            self._passed_on = end
            before = session.messages
            self._feed_text(self._buffer, start, end)
            if session.messages != before:
                self.proven = False

    def _try(self, at: int, kind: str, quiet: bool) -> bool:
        """Deal with the opening at `at`. False if that takes more bytes."""
        buffer = self._buffer
        framing = _framing(kind)
        if framing:
            end = framing.frame_end(buffer, at)
        elif kind in OTHERS:
            meet_other(self._session, kind, buffer, at)
            return True
        elif kind == "wrapped":
            from meterport.dlms import wrapped

            end = wrapped.message_end(buffer, at)
        elif self._is_remains(at):
            return True
        else:
            from meterport.dlms.bare import message_end

            end = message_end(self._session, buffer, at, quiet)
        if end > len(buffer) and not (quiet or self._is_overtaken(at)):
            return False
        if end:
            self._ahead = 0
            self._pass_on(at)
            if framing:
                self._take_frame(framing, at, end)
            elif kind == "wrapped":
                self._take_wrapped(at, end)
            else:
                self._take_bare(at, end, quiet)
        return True

    def _is_remains(self, at: int) -> bool:
        """What is left of a damaged frame must not pass for a message that never had a checksum."""
        first = self._buffer[at]
        header = _LLC_SIZE if first == LLC else 2 if first == _SOURCE else 0
        if not header and at > self._remains:
            return False
        if at != self._boundary:  # otherwise no frame can have been lost before it
            at += header
            self._remains = max(self._remains, at + (_BLOCK_HEADER if self._buffer[at] == BLOCK else 0))
        return True

    def _take_frame(self, framing: "Any", at: int, end: int) -> None:
        buffer = self._buffer
        frame = buffer[at:end]
        whole = end <= len(buffer)
        intact = whole and framing.is_intact(frame)
        if intact or whole and self._session.ignore_crc and frame[-1] == framing.CLOSING:
            self._session.unchecked = self._session.unchecked or not intact
            self.proven = True
            self._at = end - 1  # the closing flag may also open the next frame
            self._boundary = end
            return self._take_part(frame, *framing.unwrap(frame))
        payload = framing.payload_start(buffer, at)
        if payload < len(buffer):
            if whole and frame[-1] == framing.CLOSING:
                self._remains = min(payload + _LLC_SIZE + _BLOCK_HEADER, end - 1)
            elif buffer[payload] in (PUSH, SEALED, BLOCK):
                self._remains = payload
            if self._segments:
                self._segments.expected = 0
            self._session.damaged("A DLMS frame failed its checksum or broke off.")

    def _take_bare(self, at: int, end: int, quiet: bool) -> None:
        message = self._buffer[at:end]
        if len(message) < end - at:
            if message[0] == SEALED or self.proven and quiet:
                self._session.damaged("A DLMS message broke off.")
        elif self._take(message, message, b"", False):
            self.proven = True
            self._at = self._boundary = end
        elif message[0] == BLOCK:
            self.proven = True
            self._remains = min(at + _BLOCK_HEADER, end - 1)

    def _take_wrapped(self, at: int, end: int) -> None:
        from meterport.dlms.wrapped import open_wrapped

        if end > len(self._buffer):
            self._session.damaged("An encrypted telegram broke off.")
        elif open_wrapped(self._buffer[at:end], self._load_cipher()):
            self.proven = True
            self._at = self._boundary = end

    def _is_overtaken(self, at: int) -> bool:
        """Whether a good frame has arrived whole within the unfinished one."""
        buffer = self._buffer
        size = len(buffer)
        while True:
            at, kind = find_opening(buffer, max(self._ahead, at + 1), self.proven)
            self._ahead = at
            if not kind:
                return False
            framing = _framing(kind)
            end = framing.frame_end(buffer, at) if framing else 0
            if end > size:
                return False
            if end and framing.is_intact(buffer[at:end]):
                return True

    def _take_part(
        self, wire: bytearray, payload: bytearray, number: "int | None", last: bool, address: bytes
    ) -> None:
        if number or not last or self._segments and self._segments.expected:
            segments = self._segments = self._segments or self._transfer()
            if not segments.add(payload, number, last, wire):
                return
            payload, wire = segments.data, segments.wire
        if payload.find(LLC_HEADER) > 0:
            from meterport.dlms.transfer import split_messages

            *earlier, payload = split_messages(payload)
            unchecked = self._session.unchecked
            for message in earlier:  # only the last has the frame as its `raw`, so that it goes out once
                self._take(message, bytearray(), address, True)
                self._session.unchecked = unchecked
        self._take(payload, wire, address, True)

    def _take(self, message: bytearray, wire: bytearray, address: bytes, is_checked: bool) -> bool:
        """`is_checked` if it had a checksum. False if it gave no reading."""
        if message and message[0] == BLOCK:
            blocks = self._blocks = self._blocks or self._transfer()
            if not blocks.add_block(message, wire):
                return False
            message, wire = blocks.data, blocks.wire
        if not message or message[0] != SEALED:
            return self._read_push(message, wire, address, b"", is_checked)
        opened = self._load_cipher().decrypt(message)
        if not opened:
            return False
        plain, verified = opened
        if plain[0] != PUSH:
            return self._cipher.read_telegram(plain)
        return self._read_push(plain, plain, address, bytes(message[2:10]), verified)

    def _load_cipher(self) -> "Any":
        if not self._cipher:
            from meterport.dlms.cipher import Cipher

            self._cipher = Cipher(self._session)
        return self._cipher

    def _transfer(self) -> "Any":
        from meterport.dlms.transfer import Transfer

        return Transfer(self._session)

    def _read_push(self, *push: "Any") -> bool:
        if not self._pushes:
            from meterport.cosem.push import Pushes

            self._pushes = Pushes(self._session)
        return self._pushes.read(*push)


def _framing(kind: str) -> "Any":
    """The module for this kind of frame; None for an opening without one."""
    if kind == "mbus":
        from meterport.dlms import mbus

        return mbus
    if kind == "hdlc":
        from meterport.dlms import hdlc

        return hdlc
    return None
