"""Splits a checked telegram into objects, and reads each one's value as its field wants it."""

from meterport.dsmr.digits import read_time
from meterport.fields import MAX_TARIFFS, PRESENT, describe, find_name
from meterport.lines.values import Line, if_set, read_quantity, read_text, split_groups
from meterport.numbers import ONE
from meterport.spelling import unit_of
from meterport.totals import ANY_TARIFF
from meterport.viper import const

if False:  # types only
    from typing import Any

    from meterport.session import Session

_MAX_TEXT = const(2048)  # as sent; the standard's 1,024 characters in hex
_OPEN = const(40)  # "("
_NO_LIMIT = {"W": (99_999, 999_000, 999_900), "VA": (99_999, 999_000, 999_900), "A": (999,)}


class Object(Line):
    """A line, and what it means by itself."""

    is_odd = False  # it should have given a value, and could not be read

    def __init__(self, line: bytes, start: int) -> None:
        super().__init__(line, start)
        self.name = self.code and find_name(self.code) or ""
        self.kind = describe(self.name)[1] if self.name else ""
        self.fields: "dict[str, Any]" = {}

    def read(self, session: "Session", header: bytes) -> None:
        line, name, zone = self.line, self.name, session.reading.zone
        if not self.code:
            self.is_odd = bool(line.strip(b" \t\r\n\0\2\3"))
            self.name = ANY_TARIFF if b"h)" in line.lower() else ""  # as in kWh
        elif self.kind == "text":
            closing = max(line.rfind(b")"), self.opening)
            self.is_odd = closing - self.opening > _MAX_TEXT
            if not self.is_odd:
                self.fields[name] = read_text(line[self.opening : closing], self.code)
        elif self.kind == "history":
            from meterport.lines.history import read_history

            self.fields[name] = read_history(name, split_groups(line), zone, session.ratios)
        elif self.kind == "time":
            self._read_time(name, (split_groups(line) or [b""])[0], session)
        elif name:
            self._read_number(session, header)
        elif not self.is_submeter():
            self._read_unnamed(self.code)

    def _read_time(self, name: str, group: bytes, session: "Session") -> None:
        time = self.fields[name] = if_set(read_time(group, session.reading.zone))
        if time:
            self.note_place(group, name, None)

    def _read_unnamed(self, code: bytes) -> None:
        medium, _, c, d, e, period = code
        if medium == 1 and 1 <= c <= 4 and d == 8 and MAX_TARIFFS < e < 64 and period == PRESENT:
            self.name, self.is_odd = ANY_TARIFF, True
        for group in split_groups(self.line)[:1]:
            self.note_place(group, "", 0)

    def _read_number(self, session: "Session", header: bytes) -> None:
        name, groups = self.name, split_groups(self.line) or [b""]
        group = groups[0]
        if name.startswith("peak") and len(groups) == 2:  # its time comes before or after it
            time, group = groups if b"*" in groups[1] else groups[::-1]
            self._read_time(name.replace("_w", "_timestamp"), time, session)
        number, ending, exponent = read_quantity(group)
        if "limiter" in name and ending:  # the unit picks the field
            name = find_name(self.code or b"", ending) or name
        if name == "tariff":
            number = _read_tariff(group)
            if number and not group[:-1].strip(b"0"):  # a last digit on its own reads the same in decimal
                end = self.start + self.opening + len(group)
                self.places.append((end - 1, end, name, 0))
        elif not (name.endswith(ending) if ending else not unit_of(name)):
            number = None
        elif number is not None and "threshold" not in name:
            self.note_place(group, name, exponent)
        if number is None:
            from meterport.lines.quirks import read_odd_number

            number = read_odd_number(name, group, self.line, header)
        if number and "threshold" in name and number // ONE in _NO_LIMIT[unit_of(name)]:
            return  # all nines mean no limit
        if number and session.ratios:
            number = session.ratios.scale(name, number)
        self.fields[name] = number
        self.is_odd = number is None


def _read_tariff(digits: bytes) -> "int | None":
    """The standard writes it in hex; 0011 to 0016 can only be decimal."""
    if not digits or len(digits.lstrip(b"0")) > 4 or digits.strip(b"0123456789ABCDEFabcdef"):
        return None
    tariff = int(b"0x" + digits, 16)
    return (tariff - 6 if 0x10 < tariff <= 0x16 else tariff) * ONE


def find_line_end(buffer: "bytes | bytearray", at: int, end: int) -> int:
    """The place after the object that starts at `at`. A line that starts with "(" continues it."""
    stop = at
    while True:
        stop = buffer.find(b"\n", stop, end) + 1 or end
        if stop == end or buffer[stop] != _OPEN:
            break
    if buffer.rfind(b"(", at, stop) > buffer.rfind(b")", at, stop):
        from meterport.lines.quirks import find_block_end

        return find_block_end(buffer, at, stop, end)
    return stop
