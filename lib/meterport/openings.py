"""Spots where a binary message opens, by checks that are cheap, and strict enough for noise to fail.

The modules that read such a message load only once it has been seen.
"""

from meterport.viper import const, micropython, ptr8

if False:  # types only
    from collections.abc import Callable
    from typing import Any

    from meterport.session import Session

    Bytes = bytes | bytearray | memoryview
    FeedText = Callable[[Bytes, int, int], None]

# The first byte of a DLMS message without its frame.
PUSH = const(0x0F)
SEALED = const(0xDB)
BLOCK = const(0xE0)
LLC = const(0xE6)
LLC_HEADER = b"\xe6\xe7\0"

_SOURCE = const(0x01)  # the last but one byte of an M-Bus header
_STX = const(0x02)
_ESCAPE = const(0x1B)
_SLASH = const(0x2F)
_MBUS = const(0x68)
_FLAG = const(0x7E)
_MAX_HEADER = const(56)

OTHERS = ("s1", "SML", "Linky", "OMS")  # the kinds of opening that are not DLMS


@micropython.viper
def _find_candidate(data: ptr8, at: int, end: int) -> int:
    while at < end:
        byte = data[at]
        if byte <= _SLASH:
            if byte == _SOURCE or byte == _STX or byte == PUSH or byte == _ESCAPE or byte == _SLASH:
                break
        elif byte == _MBUS or byte == _FLAG or byte == SEALED or byte == BLOCK or byte == LLC:
            break
        at += 1
    return at


def find_opening(data: "bytes | bytearray", at: int, midway: bool = False) -> "tuple[int, str | None]":
    """The offset and the kind of the next opening: hdlc, mbus, bare, wrapped, or one of OTHERS.

    The kind is None where more bytes must tell. `midway` counts the later frames and blocks of a message too.
    """
    end = len(data)
    while (at := _find_candidate(data, at, end)) < end:
        try:
            kind = _kind(data, at, midway)
        except IndexError:
            break
        if kind:
            return at, kind
        at += 1
    return at, None


def _kind(data: "bytes | bytearray", at: int, midway: bool) -> "str | None":
    """Raises IndexError if it is too soon to tell."""
    first, second = data[at], data[at + 1]
    if first == _STX:  # a line feed, a label in capitals, and a blank or a tab
        if second != 10:
            return None
        end = at + 2
        while end < at + 10 and data[end] in b"ABCDEFGHIJKLMNOPQRSTUVWXYZ":
            end += 1
        return "Linky" if end >= at + 6 and data[end] in b" \t" else None
    if first == _FLAG:
        if second & 0xF0 == 0xA0:
            return "hdlc" if midway or _opens_message(data, at) else None
        return "s1" if _has(data, at, b"\x7e\x80\x2b\xff\3") else None
    if first == _MBUS:  # the length twice, then the control byte, the address and the CI
        if second != data[at + 2] or data[at + 3] != _MBUS or data[at + 4] & 0xCF not in (0x43, 0x08):
            return None
        return "OMS" if data[at + 6] in (0x5B, 0x72) else "mbus" if data[at + 6] < 0x20 else None
    if first == _ESCAPE:
        return "SML" if _has(data, at, b"\x1b\x1b\x1b\x1b\1\1\1\1") else None
    if first == _SLASH:  # a header, a blank line and a NUL before the ciphertext
        end = at + 1
        while end < at + _MAX_HEADER and data[end] >= 32:
            end += 1
        return "wrapped" if _has(data, end, b"\r\n\r\n\0") and _is_sealed(data, end + 5) else None
    if first == _SOURCE:  # the end of an M-Bus header without its frame
        is_bare = second == 0x67 and _is_bare(data, at + 2, midway)
    else:
        is_bare = _is_bare(data, at, midway)
    return "bare" if is_bare else None


def _has(data: "bytes | bytearray", at: int, wanted: bytes) -> bool:
    for byte in wanted:
        if data[at] != byte:
            return False
        at += 1
    return True


def find_hdlc_payload(frame: "bytes | bytearray", at: int) -> int:
    """The offset after the frame's header, which may lie beyond the data; 0 if an address is too long."""
    at += 3
    for _ in range(2):
        limit = at + 4
        while at < len(frame) and not frame[at] & 1:  # an address ends with its odd byte
            at += 1
        if at >= limit:
            return 0
        at += 1
    return at + 3


def _opens_message(frame: "bytes | bytearray", at: int) -> bool:
    """Whether an HDLC frame has the LLC header that a message starts with."""
    at = find_hdlc_payload(frame, at)
    if not at:
        return False
    # One byte may be off, or what a damaged frame holds would pass for a message without one.
    llc = (frame[at] == LLC) + (frame[at + 1] | 1 == 0xE7) + (frame[at + 2] == 0)
    return llc + (frame[at + 3] in (PUSH, SEALED, BLOCK)) >= 3


def _is_sealed(data: "bytes | bytearray", at: int) -> bool:
    """Whether a length and a security byte follow."""
    size = data[at]
    return size <= 0x82 and data[at + 1 + (size & 3 if size > 0x80 else 0)] & 0xEE == 0x20


def _is_bare(data: "bytes | bytearray", at: int, midway: bool) -> bool:
    first, second = data[at], data[at + 1]
    if first == SEALED:  # a system title of 8 bytes comes first
        return second == 8 and _is_sealed(data, at + 10)
    if first == LLC:
        return second | 1 == 0xE7 and data[at + 2] == 0 and data[at + 3] in (PUSH, SEALED, BLOCK)
    if first == BLOCK:  # control, its number (2), and the number that it acknowledges (2)
        is_block = not second & 0x3E and not data[at + 2] | data[at + 4] | data[at + 5]
        return is_block and (midway or data[at + 3] == 1)
    if first != PUSH:
        return False
    clock = at + (6 if data[at + 5] == 9 else 5)  # after the invoke id, and perhaps a tag
    if data[clock] not in (0, 12):
        return False
    body = clock + 1 + data[clock]  # an array or a structure, its count, and the tag of its first value
    count = data[body + 1]
    return data[body] in (1, 2) and (count == 0x81 or 0 < count < 0x80 and data[body + 2] < 28)


def meet_other(session: "Session", kind: str, data: "bytes | bytearray", at: int) -> bool:
    """Deal with one of OTHERS. True if the S1 reader has started, and has taken the rest of the data."""
    if kind != "s1":
        session.unsupported += 1
        session.reject("This meter speaks %s, a protocol that p1dongle does not read." % kind)
    elif not session.s1:
        from meterport.s1.link import Link

        session.s1 = Link(session)
        return session.s1.feed(data[at:])
    return False


class Sniffer:
    """Passes bytes on to the ASCII reader until a DLMS message opens. From then on its reader does that."""

    def __init__(self, session: "Session", feed_text: "FeedText", recent: bytes, open_dlms: "Any") -> None:
        """The ASCII reader has seen the `recent` bytes already."""
        self._session = session
        self._feed_text, self._open_dlms = feed_text, open_dlms
        self._held = recent  # may be the start of an opening
        self._paused = True  # nothing but that has come since the line was quiet
        self._dlms: "Any" = None

    def feed(self, chunk: "Bytes", length: int) -> None:
        if self._dlms:
            return self._dlms.feed(chunk, 0, length)
        passed_on = len(self._held)
        data, self._held = self._held + chunk[:length], b""
        at, kind = find_opening(data, 0)
        while kind in OTHERS:
            self._feed_text(data, passed_on, at)
            passed_on = max(passed_on, at)
            if meet_other(self._session, kind, data, at):
                return
            at, kind = find_opening(data, at + 1)
        self._paused = self._paused and not at
        if kind:
            self._feed_text(data, passed_on, at)
            self._dlms = self._open_dlms(max(passed_on - at, 0), self._paused)
            self._dlms.feed(data, at, len(data))
        else:
            self._held = data[at:]
            self._feed_text(data, passed_on, len(data))

    def idle(self) -> None:
        if self._dlms:
            self._dlms.idle()

    def is_in_use(self) -> bool:
        return bool(self._dlms and self._dlms.proven)
