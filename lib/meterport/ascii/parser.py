"""Reads one line, such as `0-1:24.2.1(260115120000W)(02785.123*m3)`: a code, and groups in brackets."""

from meterport.numbers import parse_number
from meterport.obis import BAD_TIME, EMPTY, HISTORY, PLAIN, SUBMETER, TEXT, TIME, Object, parse_code
from meterport.timestamps import if_set, parse_time
from meterport.totals import ANY_TARIFF
from meterport.viper import const

if False:  # types only
    from typing import Any

    from meterport.session import Session

_OPEN = const(40)  # "("
_MAX_SPELLINGS = const(16)
_NO_CODE = "_"  # in place of the field's unit, for a line whose code cannot be read


class Parser:
    header = b""  # of the telegram

    def __init__(self, session: "Session") -> None:
        self._session = session
        self._spellings = {b"": ("", 0)}  # what `units.convert` has said of each unit

    def parse(self, line: bytes, like: Object) -> Object:
        """`like` is an object with the same code."""
        field, field_unit, role, _, _, _ = like
        opening = line.find(b"(") + 1
        closing = line.find(b")", opening)
        group = line[opening:closing] if closing > 0 else b""
        value: "Any" = None
        unit, time = field_unit, None
        if field_unit == TIME:
            value = if_set(parse_time(group, self._session.reading.zone))
            unit = TIME if value else EMPTY
        elif field_unit == TEXT or field_unit == HISTORY:
            value, unit = self._read_text(line, field, field_unit)
        elif field_unit == _NO_CODE:  # with a unit such as kWh, it may have been a register
            field = ANY_TARIFF if b"h)" in line.lower() else "_line"
        elif field:
            if field_unit and line.find(b"(", closing) > 0:
                group, time = self._find_value(split_groups(line), role >= SUBMETER)
            value, unit = self.read_quantity(group)
            if value is None or field_unit and not unit or field == "tariff":
                from meterport.ascii.text import read_odd_number

                value, unit = read_odd_number(field, group, self.header) or (value, unit)
        return Object(field, field_unit, role, value, unit, time)

    def read_quantity(self, group: bytes) -> "tuple[int | None, str]":
        """A number, and the unit of fields that it has been converted to."""
        digits, _, spelling = group.partition(b"*")
        if b" " in group:  # around either part, or in place of the star
            digits, _, spelling = group.strip().partition(b"*" if spelling else b" ")
            digits = digits.rstrip()
        unit, exponent = self._spellings.get(spelling) or self._learn_spelling(spelling)
        return parse_number(digits, exponent), unit

    def _learn_spelling(self, spelling: bytes) -> "tuple[str, int]":
        from meterport.units import convert

        conversion = convert(spelling) or ("?", 0)
        if len(self._spellings) < _MAX_SPELLINGS:
            self._spellings[spelling] = conversion
        return conversion

    def _read_text(self, line: bytes, field: str, kind: str) -> "tuple[Any, str]":
        """A text's or a history's value and unit."""
        if kind == TEXT:
            from meterport.ascii.text import read_text_line

            return read_text_line(line)
        from meterport.ascii.profile import read_profile

        pieces = read_profile(field, split_groups(line), self.read_quantity, self._session)
        return pieces, HISTORY if pieces else EMPTY

    def _find_value(self, groups: "list[bytes]", is_submeter: bool) -> "tuple[bytes, Any]":
        """The group that holds the value, and the time that comes before or after it."""
        if is_submeter and len(groups) > 2:  # DSMR 2.2: (time)(status)(period)(count)(code)(unit)(value)
            groups = [groups[0], groups[-1] if b"*" in groups[-1] else groups[-1] + b"*" + groups[-2]]
        value = groups[-1 if is_submeter else 0] if groups else b""
        for group in reversed(groups):
            if b"*" in group:
                value = group
        for group in groups:
            if group != value and b"*" not in group and b"." not in group:
                return value, parse_time(group, self._session.reading.zone) or BAD_TIME
        return value, None


def look_up(buffer: bytearray, at: int, stop: int) -> Object:
    """An object with the meaning of this line's code, and no value yet."""
    from meterport.fields import UNKNOWN, find_meaning

    opening = buffer.find(b"(", at, stop)
    code = opening > 0 and parse_code(bytes(buffer[at:opening]))
    if not code and buffer[at:stop].strip(b" \t\r\n\0\2\3"):
        return Object("_line", _NO_CODE, PLAIN, None, "", None)
    field, field_unit, role = find_meaning(code) if code else UNKNOWN
    return Object(field, field_unit, role, None, EMPTY, None)


def split_groups(line: bytes) -> "list[bytes]":
    """What stands in each pair of brackets."""
    return [part[: part.find(b")")] for part in line.split(b"(")[1:] if b")" in part]


def find_line_end(buffer: "bytes | bytearray", at: int, end: int) -> int:
    """The offset after the object that starts at `at`. A line that starts with "(" continues it."""
    stop = at
    while True:
        stop = buffer.find(b"\n", stop, end) + 1 or end
        if stop == end or buffer[stop] != _OPEN:
            break
    if buffer.rfind(b"(", at, stop) > buffer.rfind(b")", at, stop):
        return _find_block_end(buffer, at, stop, end)
    return stop


def _find_block_end(buffer: "bytes | bytearray", at: int, stop: int, end: int) -> int:
    """The line `buffer[at:stop]` leaves a bracket open. Gives the offset after the lines that it holds.

    Holley nests last month's objects in its history, and they must not pass for the live ones.
    """
    if buffer.find(b"98.1.", at, stop) < 0 and buffer.find(b"99.", at, min(at + 8, stop)) < 0:
        return stop  # no history, but a line that has lost its end
    if buffer[buffer.rfind(b"(", at, stop) + 1 : stop].strip():
        return stop
    while stop < end and buffer.count(b"(", at, stop) > buffer.count(b")", at, stop):
        stop = buffer.find(b"\n", stop, end) + 1 or end
    return stop
