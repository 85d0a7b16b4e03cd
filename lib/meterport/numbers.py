"""A number is an integer that counts billionths of its field's unit.

So sums are exact, and no float ever holds a register: on an ESP32, 16384.001 would become 16384.002.
"""

from meterport.viper import const

DECIMALS = const(9)
ONE = const(1_000_000_000)
LIMIT = ONE**3  # 18 digits before the point

_MAX_DIGITS = const(64)


def to_number(digits: int, exponent: int) -> "int | None":
    """`digits` times 10**`exponent`, cut off after the last decimal. None if that is too large."""
    exponent += DECIMALS
    size = abs(digits) * 10**exponent if exponent >= 0 else abs(digits) // 10**-exponent
    if size >= LIMIT:
        return None
    return -size if digits < 0 else size


def parse_number(text: bytes, exponent: int = 0) -> "int | None":
    """A decimal of any width, times 10**`exponent`."""
    digits = text.replace(b".", b"", 1)
    if len(digits) > _MAX_DIGITS or not (digits.isdigit() or digits[1:].isdigit() and text[0] in b"+-"):
        return None
    point = text.find(b".")
    return to_number(int(digits), exponent if point < 0 else exponent - (len(digits) - point))
