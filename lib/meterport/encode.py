"""Writes values as JSON, in pieces of a few hundred bytes.

A small heap that has been in use for a while seldom has room for the whole text in one. Numbers are
printed straight into the piece, because on MicroPython each new `str` is searched for among all names.
"""

from io import StringIO

from meterport.numbers import ONE
from meterport.timestamps import to_text
from meterport.viper import const

if False:  # types only
    from typing import Any

_PIECE = const(400)
_MEMBER = const(80)  # the longest name with the longest number or time
_TENTH = const(100_000_000)
_THOUSANDTH = const(1_000_000)


class Writer:
    def __init__(self) -> None:
        self.pieces: "list[bytes]" = []
        self.out = StringIO()
        self.out.seek(_PIECE + _MEMBER)  # takes its room at once, instead of a few bytes at a time
        self.out.write(" ")
        self.out.seek(0)

    def members(self, names: "list[str]", values: "dict[str, Any]") -> None:
        """Each after a comma, and in a new piece where that is due. A list holds finished pieces."""
        out = self.out
        for name in names:
            value = values[name]
            if value is None:
                continue
            if out.tell() >= _PIECE:
                self.cut()
            if type(value) is int and value >= 0:  # most are, and this spares them two calls
                print(',"', name, '":', value // ONE, sep="", end="", file=out)
                if fraction := value % ONE:
                    _write_fraction(out, fraction)
            elif type(value) is list:
                self.cut(1)
                self.pieces += value
            else:
                self.member(name, value)

    def member(self, name: str, value: "Any", before: str = ",") -> None:
        """A value is a number as `numbers` holds it, a time or a text."""
        if type(value) is int:
            print(before, '"', name, '":', sep="", end="", file=self.out)
            write_number(self.out, value)
        else:
            text = escape(value) if type(value) is str else to_text(value)
            print(before, '"', name, '":"', text, sep="", end='"', file=self.out)

    def cut(self, least: int = _PIECE) -> None:
        """End the piece here, if it has that many bytes."""
        out = self.out
        size = out.tell()
        if size >= least:
            out.seek(0)
            self.pieces.append(out.read(size).encode())
            out.seek(0)


def write_number(out: StringIO, number: int) -> None:
    if number < 0:
        out.write("-")
        number = -number
    print(number // ONE, end="", file=out)
    if fraction := number % ONE:
        _write_fraction(out, fraction)


def _write_fraction(out: StringIO, billionths: int) -> None:
    out.write(".")
    while billionths < _TENTH:
        out.write("0")
        billionths *= 10
    if not billionths % _THOUSANDTH:  # as nearly all meters send it
        billionths //= _THOUSANDTH
    while not billionths % 10:
        billionths //= 10
    print(billionths, end="", file=out)


def escape(text: str) -> str:
    """The inside of a JSON string in ASCII, which MicroPython's `json` cannot give."""
    text = text.replace("\\", "\\\\").replace('"', '\\"')
    data = text.encode()
    if data and (min(data) < 32 or max(data) > 126):
        return "".join(c if " " <= c <= "~" else _escape_point(ord(c)) for c in text)
    return text


def _escape_point(point: int) -> str:
    if point > 0xFFFF:
        return _escape_point(0xD7C0 + (point >> 10)) + _escape_point(0xDC00 | point & 0x3FF)
    return "\\u%04x" % point
