"""Reads the numbers and times of ASCII telegrams."""

from meterport.numbers import to_number
from meterport.timestamps import to_date, to_seconds
from meterport.viper import const

if False:  # types only
    from meterport.timestamps import Time, Zone

_MAX_DIGITS = const(64)
_LAST_YEAR = const(67)  # 70 is 1970


def read_number(text: "bytes | bytearray", exponent: int = 0) -> "int | None":
    """A decimal of any width, times 10**`exponent`."""
    digits = text.replace(b".", b"", 1)
    if len(digits) > _MAX_DIGITS or not (digits.isdigit() or digits[1:].isdigit() and text[0] in b"+-"):
        return None
    point = text.find(b".")
    return to_number(int(digits), exponent if point < 0 else exponent - (len(digits) - point))


def read_time(text: "bytes | bytearray", zone: "Zone") -> "Time | None":
    """YYMMDDhhmmss, perhaps with the century, separators, and S or W. None if there is no such moment."""
    season = 0
    if text and text[-1] in b"SWsw":
        text, season = text[:-1], text[-1] & ~32  # in upper case
    if not text.isdigit():
        for separator in b" ", b"-", b":", b"T":
            text = text.replace(separator, b"")
    if len(text) == 14 and text.startswith(b"20"):
        text = text[2:]
    if len(text) != 12 or not text.isdigit():
        return None
    day, time = int(text[:6]), int(text[6:])
    moment = 2000 + day // 10000, day // 100 % 100, day % 100, time // 10000, time // 100 % 100, time % 100
    local = to_seconds(*moment)
    if to_date(local) != moment or day // 10000 > _LAST_YEAR:
        return None
    offset = zone.local_offset(local, season)
    return local - offset, offset
