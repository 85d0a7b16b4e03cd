"""Numbers that few meters send other than as an integer: floating point, and a tariff in a string."""

from meterport.axdr import STRINGS

_FLOATS = {23: (23, 7), 24: (52, 15)}  # by tag: the bits of the fraction, and the digits that they are worth


def read_unusual(tag: int, content: bytes, is_tariff: bool) -> "tuple[int | None, int]":
    """Its digits and their power of ten. No digits if it is no number."""
    if tag in _FLOATS:
        return _decimal(content, *_FLOATS[tag])
    return _tariff(content) if is_tariff and tag in STRINGS else None, 0


def _tariff(content: bytes) -> "int | None":
    text = content.strip(b"\0 ")
    if text and min(text) >= 32 and max(text) < 127:  # "T2", "TARIFF 2", "RATE2" or "0002"
        digits = text.upper().lstrip(b"TARIFE ")
        return int(digits) if digits.isdigit() and len(digits) <= 4 else None
    return int.from_bytes(content, "big") if 0 < len(content) <= 2 else None


def _decimal(data: bytes, width: int, significant: int) -> "tuple[int | None, int]":
    """IEEE 754 in whole numbers, since the dongle's own floats are too short. At most nine decimals."""
    bits = int.from_bytes(data, "big")
    highest = (1 << (8 * len(data) - 1 - width)) - 1
    exponent = (bits >> width & highest) - highest // 2
    if exponent > 60:  # beyond any register, or not a number
        return None, 0
    if exponent < -32:
        return 0, 0
    exact = (bits & (1 << width) - 1 | 1 << width) * 10**9 << (exponent + 32) >> (width + 32)
    shift = max(len(str(exact)) - significant, 0)
    digits = (exact + 10**shift // 2) // 10**shift
    while shift < 9 and not digits % 10:
        digits //= 10
        shift += 1
    return -digits if data[0] & 128 else digits, shift - 9
