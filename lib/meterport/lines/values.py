"""Reads the parts of a line such as `0-1:24.2.1(260115120000W)(02785.123*m3)`: its code and its groups."""

from binascii import unhexlify

from meterport.dsmr.digits import read_number
from meterport.spelling import convert
from meterport.viper import const

if False:  # types only
    from meterport.timestamps import Time

_PRESENT = const(255)  # as in `fields`, which must not stay in memory for it
_MAX_DIGITS = const(64)
_SET_AFTER = const(157_852_800)  # 2005. Before that, a clock has started at 2000 and was never set.


def read_code(text: bytes) -> "bytes | None":
    """Any separator will do, and "A-B:" and F may be missing."""
    text, _, period = text.strip(b" \t\r\n\0\2").replace(b"&", b"*").partition(b"*")
    parts = text.replace(b"-", b".").replace(b":", b".").split(b".")
    if len(parts) == 3:
        parts = [b"1", b"0"] + parts
    if len(parts) == 5:
        parts.append(period or b"%d" % _PRESENT)
    numbers = [int(part) for part in parts if part.isdigit() and len(part) < _MAX_DIGITS]
    return bytes(numbers) if len(parts) == len(numbers) == 6 and max(numbers) < 256 else None


def split_groups(line: bytes) -> "list[bytes]":
    """What stands in each pair of brackets."""
    return [part[: part.find(b")")] for part in line.split(b"(")[1:] if b")" in part]


def read_quantity(group: bytes) -> "tuple[int | None, str, int]":
    """A number in the unit of its field, how that field's name ends, and the power of ten that it took."""
    digits, _, unit = group.strip().partition(b"*" if b"*" in group else b" ")
    conversion = convert(unit) if unit else ("", 0)
    if not conversion:
        return None, "", 0
    ending, exponent = conversion
    return read_number(digits.strip(), exponent), ending, exponent


def if_set(time: "Time | None") -> "Time | None":
    """The time, unless it comes from a clock that was never set."""
    return time if time and sum(time) >= _SET_AFTER else None


def read_text(sent: bytes, code: bytes) -> "str | None":
    """Hex that spells text becomes that text; filler gives None."""
    c, d, e = code[2:5]
    # Versions (0.2.e and 96.1.4) and plain numbers (0.0.e and 96.1.255) only look like hex.
    if c and (c, d, e) not in ((96, 1, 4), (96, 1, 255)):
        try:
            data = unhexlify(sent)
            if not data.strip(b" \xff"):
                return None
            data = data.strip(b" \0")
            if data and min(data.replace(b"\r", b" ").replace(b"\n", b" ")) >= 32:
                return data.decode()
        except ValueError:  # not hex, or not UTF-8
            pass
    try:
        return sent.strip(b" \0").decode() or None
    except ValueError:
        return None


class Line:
    """One object's text. `places` are as `telegram` describes them."""

    def __init__(self, line: bytes, start: int) -> None:
        self.line = line
        self.start = start  # in the telegram
        self.opening = line.find(b"(") + 1
        self.code = read_code(line[: max(self.opening - 1, 0)])
        self.places: list = []

    def is_submeter(self) -> bool:
        code = self.code
        return code is not None and code[0] == 0 and 1 <= code[1] <= 4 and code[5] == _PRESENT

    def note_place(self, group: bytes, name: str, exponent: "int | None") -> None:
        """Other digits in this group would change this field alone. A time has no exponent."""
        start = self.start + self.line.find(b"(" + group + b")") + 1
        digits = group if exponent is None else group.partition(b"*")[0]
        if start > self.start and (exponent is None or read_number(digits) is not None):
            self.places.append((start, start + len(digits), name, exponent))
