"""What few meters send: floating point, a tariff in a string, and gas or water."""

from meterport.dlms.axdr import STRINGS
from meterport.numbers import to_number

if False:  # types only
    from meterport.cosem.push import Item

_FLOATS = {23: (23, 7), 24: (52, 15)}  # by tag: the bits of the fraction, and the digits that they are worth
_TARIFF = bytes((96, 14, 0))
_DEVICE_TYPE = bytes((24, 1, 0))
_VOLUME = bytes((24, 2))

_CUBIC_METRES = (13, 14)  # as measured, and corrected
# By the device types of EN 13757-3, as in `lines.submeters`.
_MEDIA = {3: "gas_m3", 6: "water_m3", 7: "water_m3", 21: "water_m3", 22: "water_m3"}


def read_unusual(items: "list[Item]") -> "dict[str, int | None]":
    """Turn floats and a tariff into integers. Gives the fields for gas and water."""
    items = [item for item in items if item.code and item.is_value]
    for item in items:
        value, shift = None, 0
        if item.tag in _FLOATS:
            value, shift = _decimal(item.value, *_FLOATS[item.tag])
        elif item.code[2:5] == _TARIFF and item.tag in STRINGS:
            value = _tariff(item)
        if value is not None and (item.exponent is not None or not shift):  # else the digits would mislead
            item.value, item.is_plain = value, False
            if item.exponent is not None:
                item.exponent += shift
    # A list's cubic metres may be either, so a channel must send its device type.
    media = {item.code[:2]: _MEDIA.get(item.value) for item in items if item.code[2:5] == _DEVICE_TYPE}
    fields: "dict[str, int | None]" = {}
    for item in items:
        name = media.get(item.code[:2])
        is_volume = item.code[2:4] == _VOLUME and item.unit in _CUBIC_METRES and isinstance(item.value, int)
        if name and is_volume and item.value:  # an unpaired device sends zero
            fields.setdefault(name, to_number(item.value, item.exponent or 0))
    return fields


def _tariff(item: "Item") -> "int | None":
    digits = item.text().upper().lstrip("TARIFE ")
    if item.text():  # "T2", "TARIFF 2", "RATE2" or "0002"
        return int(digits) if digits.isdigit() and len(digits) <= 4 else None
    return int.from_bytes(item.value, "big") if 0 < len(item.value) <= 2 else None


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
