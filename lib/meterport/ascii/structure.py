"""Judges a telegram without a CRC by its structure, the only thing that can show damage in it.

It is stricter than the parser, because here an odd line is more likely damage than a meter's quirk.
"""

import re

from meterport.obis import PRESENT, parse_code

_CODE = re.compile(r"(\d+-\d+:)?[0-9A-Z]+[.:][0-9A-Z]+([.:]\d+)?([*.&]\d+)? ?$")
_VERSION = re.compile(b"([01]-3:0[.]2[.]8|0-0:96[.]1[.]4)[*.25 ]*[(][4-9]")
_QUANTITY = re.compile(r"\([-+]?\d+(\.\d+)?\*[kKmMG]?([wW][hH]?|[vV][aA][rR]?[hH]?|[VvAa%]|[hH][zZ]) *\)$")
_BARE_REGISTER = re.compile(b"1-0:[12][.]8[.][0-9*]+[(][0-9]+[.][0-9]+[)]$")
_GAS = re.compile(r"\(\d+[SW]?\)\(\w+\)\(\d+\)\(\d+\)\([-0-9:.]+\)\(\w*\)\(\d+(\.\d+)?\)$")
_FLOW = re.compile(r"1-[01]:(\d\d?)\.[78]\.")  # a power or a register
_TARIFF = re.compile(b"1-[01]:[12][.]8[.][1-9][^0-9]")
_HOURLY_GAS = re.compile(r"\(\d+(\.\d+)?\*m3\)\([-0-9: ]+[SW]?\)$")

_MAX_QUIRKS = 2

_GARBLED = "A telegram without a CRC is garbled or incomplete."
_CRC_MISSING = "A telegram lacks its CRC, although its DSMR version requires one."


class Judge:
    """Remembers the last telegram, because a meter's quirks come back and damage does not."""

    def __init__(self) -> None:
        self._header = b""
        self._odd: list[bytes] = []  # of the last telegram
        self._quirks: list[bytes] = []  # and of the last one that was trusted
        self._seen = self._trusted = (0, 0)  # the number of objects, and the length of ids and tariffs

    def fault(self, telegram: bytes) -> "str | None":
        """Why the telegram cannot be trusted, or None."""
        line_end = b"\r\n" if b"\r" in telegram else b"\n"
        header, lines = _split(telegram, line_end)
        if any(_VERSION.match(line) for line in lines):
            return _CRC_MISSING
        # A header that has run into an object ends as that does, and has lost its blank line.
        merged = header.endswith(b")") and not telegram.startswith(header + 2 * line_end)
        if merged or not lines or not telegram.endswith(line_end + b"!" + line_end):
            return _GARBLED
        # One repeated code is a known quirk. More are two telegrams that have run together.
        present = [line for line in lines if not _is_series(line)]
        if len({line.split(b"(")[0] for line in present}) < len(present) - 1:
            return _GARBLED
        tariffs = [line for line in present if _TARIFF.match(line)]
        hours = [line for line in lines if line.startswith(b"7-0:23.")]
        odd = [_outline(line) for line in lines if not _is_whole(line, header)]
        odd += _unpaired(tariffs) + _uneven(tariffs) + _uneven(hours)
        shape = len(lines), sum(len(line) for line in lines if b":96.1." in line or line in tariffs)
        shrunk = header == self._header and (shape[0] < self._trusted[0] or shape[1] != self._trusted[1])
        new = (odd and odd not in (self._odd, self._quirks)) or (shrunk and shape != self._seen)
        self._odd, self._seen = odd, shape
        if new or len(odd) > min(_MAX_QUIRKS, len(lines) - 1):
            return _GARBLED
        self._header, self._quirks, self._trusted = header, odd, shape
        return None


def is_well_formed(telegram: bytes) -> bool:
    header, lines = _split(telegram, b"\r\n")
    return all(_is_whole(line, header) for line in lines)


def _split(telegram: bytes, line_end: bytes) -> "tuple[bytes, list[bytes]]":
    """The header and the objects."""
    body = telegram[: telegram.rfind(b"!")].replace(b"\n\2", b"\n")  # the STX of IEC 62056-21
    lines = body.replace(b")" + line_end + b"(", b")(").split(line_end)
    return lines[0], [line for line in lines[1:] if line]


def _is_series(line: bytes) -> bool:
    """Past billing periods and a day's hourly gas values repeat their code by design."""
    code = parse_code(line.split(b"(")[0])
    return bool(code and (code[5] != PRESENT or code[0] == 7 and code[2] == 23))


def _unpaired(tariffs: "list[bytes]") -> "list[bytes]":
    """Where there are both, import and export have the same tariffs."""
    imported, exported = ({line[8:9] for line in tariffs if line[4] == digit} for digit in b"12")
    return sorted(imported ^ exported) if imported and exported else []


def _uneven(lines: "list[bytes]") -> "list[bytes]":
    """One register's values are equally wide, unless a digit was lost or the meter does not pad them."""
    if len({(line[:5], len(line)) for line in lines}) == len({line[:5] for line in lines}):
        return []
    return [bytes([len(line) & 255 for line in lines])]


def _outline(line: bytes) -> bytes:
    """What stays of a line while its value changes."""
    opening = line.find(b"(") + 1
    return line[:opening] + bytes([byte for byte in line[opening:] if byte not in b"-0123456789"])


def _is_whole(line: bytes, header: bytes) -> bool:
    if len(line) < 48 and _BARE_REGISTER.match(line):
        return header.startswith(b"/HAG")  # Hager sends no unit
    if line.startswith(b"0-0:96.13.0("):
        line = line.replace(b"\xff", b"")  # an empty text message, on some meters
    if min(line) < 32 or max(line) > 126:
        return False
    code = line.decode().split("(")[0]
    groups = line.decode().rstrip()[len(code) :]
    if len(code) > 24 or not _CODE.match(code) or not groups.endswith(")"):
        return False
    inner = groups[1:-1].replace(")(", "")
    if "(" in inner or ")" in inner:
        return False
    if ":96.1." in code or ":96.13." in code:  # text, which a cut would join to the end of another line
        return inner == groups[1:-1] and "*" not in inner
    if not inner:  # the meter has no value for it
        return True
    if code.startswith("0-") and ":24.3.0" in code:
        return len(groups) < 96 and bool(_GAS.match(groups))
    if code.startswith("7-0:23."):
        return len(groups) < 48 and bool(_HOURLY_GAS.match(groups))
    flow = _FLOW.match(code)
    if flow and int(flow.group(1)) <= 80 and int(flow.group(1)) % 20 not in (0, 13, 17, 18, 19):  # has a unit
        return len(groups) < 48 and bool(_QUANTITY.match(groups))
    return True
