"""A number is an integer that counts billionths of its field's unit.

So sums are exact, and no float ever holds a register: on an ESP32, 16384.001 would become 16384.002.
"""

from meterport.viper import const

DECIMALS = const(9)
ONE = const(1_000_000_000)
LIMIT = ONE**3  # 18 digits before the point


def to_number(digits: int, exponent: int) -> "int | None":
    """`digits` times 10**`exponent`, cut off after the last decimal. None if that is too large."""
    exponent += DECIMALS
    size = abs(digits) * 10**exponent if exponent >= 0 else abs(digits) // 10**-exponent
    if size >= LIMIT:
        return None
    return -size if digits < 0 else size
