"""What the framer does when a telegram is not simply right.

A "/" inside a telegram may be text, or the start of the next one after this one broke off. Only the CRC
can tell, so the framer keeps the bytes, and later starts are tried here when the first does not fit.
"""

from meterport.crc import crc_arc, crc_x25
from meterport.viper import const

if False:  # types only
    from typing import Any

    from meterport.session import Session

_MAX_STARTS = const(8)  # how many later starts are tried, from the last one back
_MAX_HEADER = const(128)
_ETX = const(3)
_LF = const(10)


class Recovery:
    def __init__(self, session: "Session", arc_header: bytes) -> None:
        self._session = session
        # A meter is known by its header line. These are the last ones that came with each kind of CRC.
        self._arc_header = arc_header.rstrip()
        self._x25_header = b""
        self._judge: "Any" = None

    def note_crc(self, buffer: bytearray, start: int) -> None:
        """The telegram at `start` has the standard's CRC."""
        self._arc_header = _header(buffer, start)

    def find_telegram(self, buffer: bytearray, closed: int, end: int, sent: "int | None") -> "int | None":
        """Where a good telegram starts in `buffer[:end]`, or None and an error.

        `closed` is the offset after its "!", and `sent` the CRC that followed.
        """
        start = closed
        for _ in range(0 if sent is None else _MAX_STARTS):
            start = buffer.rfind(b"/", 1, start)
            if start < 0:
                break
            if crc_arc(start, 0, buffer, closed) == sent:
                self.note_crc(buffer, start)
                self.broke_off(buffer, start)
                return start
        start = _last_header(buffer, closed)
        if sent is None and buffer[end - 2] == _ETX and end == closed + 4:
            problem = _judge_readout(buffer, start, end)
        elif sent is None:
            problem = self._judge_structure(buffer, start, min(end, closed + 2))
        elif self._has_x25(buffer, start, closed, sent):
            problem = None
        else:
            problem = "A telegram failed its CRC: bytes were changed or lost on the way."
        if problem and not (self._session.ignore_crc and _has_object(buffer, end)):
            self._damaged(problem, buffer, end)
            return None
        self.broke_off(buffer, start)
        self._session.unchecked = self._session.unchecked or bool(problem)
        return start

    def may_go_on(self, buffer: bytearray, end: int) -> bool:
        """Whether a full buffer holds one long telegram, and no later header with its line end."""
        start = _last_header(buffer, end)
        return _has_object(buffer, end) and (not start or buffer.find(b"\n", start, end) < 0)

    def give_up(self, buffer: bytearray, end: int) -> bytes:
        """Report a full buffer as lost. Gives what is left from a later header on."""
        start = _last_header(buffer, end)
        if start:
            self.broke_off(buffer, start)
            return bytes(buffer[start:end])
        if _has_object(buffer, end):
            self._session.too_long(len(buffer))
        return b""

    def broke_off(self, buffer: bytearray, end: int) -> None:
        self._damaged("A telegram broke off before its end.", buffer, end)

    def _judge_structure(self, buffer: bytearray, start: int, end: int) -> "str | None":
        """Why a telegram without a CRC cannot be trusted, or None."""
        if _header(buffer, start) in (self._arc_header, self._x25_header):
            return "A telegram lacks its CRC, although this meter sends one."
        if buffer[end - 1] != _LF or not _has_object(buffer, end):
            return "A telegram broke off before its CRC."
        if not self._judge:
            from meterport.ascii.structure import Judge

            self._judge = Judge()
        return self._judge.fault(bytes(memoryview(buffer)[start:end]))

    def _has_x25(self, buffer: bytearray, start: int, end: int, sent: int) -> bool:
        """A second kind of CRC is a second chance for damage to pass, so it has to earn its first use."""
        header = _header(buffer, start)
        if header == self._arc_header:
            return False
        if crc_x25(buffer, start, end) != sent:
            return False
        if header != self._x25_header and not header.startswith(b"/HLY"):  # Holley is known for it
            from meterport.ascii.structure import is_well_formed

            if not is_well_formed(bytes(buffer[start:end])):
                return False
        self._x25_header = header
        return True

    def _damaged(self, problem: str, buffer: bytearray, end: int) -> None:
        if _has_object(buffer, end):
            self._session.damaged(problem)


def _judge_readout(buffer: bytearray, start: int, end: int) -> "str | None":
    """Its last byte is the XOR of all those between STX and itself."""
    check = 0
    for at in range(buffer.find(b"\2", start, end) + 1, end):
        check ^= buffer[at]
    return "A readout failed its check byte: bytes were changed or lost on the way." if check else None


def _header(buffer: bytearray, start: int) -> bytes:
    return bytes(buffer[start : start + _MAX_HEADER]).split(b"\n")[0].rstrip()


def _last_header(buffer: bytearray, end: int) -> int:
    """The first "/" on the last line that has one and is short and not an object."""
    line = end
    while (slash := buffer.rfind(b"/", 1, line)) > 0:
        line = max(buffer.rfind(b"\n", 0, slash), slash - _MAX_HEADER, 0)
        line_end = buffer.find(b"\n", slash, end)
        line_end = end if line_end < 0 else line_end
        if line_end - slash < _MAX_HEADER and buffer.find(b")", slash, line_end) < 0:
            return buffer.find(b"/", line)
        line = max(line, 1)
    return 0


def _has_object(buffer: bytearray, end: int) -> bool:
    """Tells a telegram from noise that happens to hold a slash."""
    if buffer.find(b")\r\n", 0, end) > 0:
        return True
    opening = buffer.find(b"(", 0, min(end, _MAX_HEADER))
    return opening > 3 and buffer.find(b".", opening - 4, opening) > 0 and buffer.find(b"\n", 0, opening) > 0
