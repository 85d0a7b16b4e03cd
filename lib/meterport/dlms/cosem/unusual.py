"""What few meters send: floating point, a tariff in a string, and gas or water."""

import struct

from meterport.dlms.axdr import number, octets, text
from meterport.dlms.cosem.values import put
from meterport.fields import slot_of
from meterport.viper import const

if False:  # types only
    from array import array

_ROW = const(5)
_TARIFF = const(0x600E00)
_DEVICE_TYPE = const(0x180100)
_SUBMETER = const(0x1802)  # 24.2.e
_UNIT_SCALE = const(128)
_LONG64 = const(20)
_FLOAT32 = const(23)
_FLOAT64 = const(24)

_CUBIC_METRES = (13, 14)  # as measured, and corrected
# By the device types of EN 13757-3, as in `dsmr.mbus`.
_MEDIA = {3: "gas_m3", 6: "water_m3", 7: "water_m3", 21: "water_m3", 22: "water_m3"}


def read_unusual(push: bytearray, rows: "array[int]", end: int, values: "array[int]") -> bytearray:
    """Store gas and water. Gives a copy of the push in which `values.store` can read the rest."""
    push = _with_integers(push, rows, end)
    # A list's cubic metres may be either, so a channel must send its device type.
    media = {
        rows[row] & 255: _MEDIA.get(number(push, rows[row + 2]) or 0)
        for row in range(0, end, _ROW)
        if rows[row + 1] == _DEVICE_TYPE
    }
    for row in reversed(range(0, end, _ROW)):  # so that the first of a medium is the one that stays
        channel, code, at, scaler, unit = rows[row : row + _ROW]
        name = media.get(channel)
        is_volume = code >> 8 == _SUBMETER and unit in _CUBIC_METRES
        if name and is_volume and number(push, at):  # an unpaired device sends zero
            put(push, at, scaler - _UNIT_SCALE, values, slot_of(name))
    return push


def _with_integers(push: bytearray, rows: "array[int]", end: int) -> bytearray:
    """A copy with floats and a tariff added as integers, to which their items now point."""
    push = push[:]
    for row in range(0, end, _ROW):
        at = rows[row + 2]
        value, shift = None, 0
        if push[at] == _FLOAT32:
            value, shift = _decimal(push, at + 1, 4, 23, 7)
        elif push[at] == _FLOAT64:
            value, shift = _decimal(push, at + 1, 8, 52, 15)
        elif rows[row + 1] == _TARIFF:
            value = _tariff(octets(push, at))
        if value is not None:
            rows[row + 2] = len(push)
            push.extend(struct.pack(">Bq", _LONG64, value))
            if rows[row + 3]:
                rows[row + 3] = max(rows[row + 3] + shift, 1)
            elif shift:  # without a scale, the digits alone would mislead
                rows[row + 2] = at
    return push


def _tariff(content: bytes) -> "int | None":
    digits = text(content).lstrip("T")
    if digits:  # "T2" or "0002"
        return int(digits) if digits.isdigit() and len(digits) <= 4 else None
    return int.from_bytes(content, "big") if 0 < len(content) <= 2 else None


def _decimal(data: bytearray, at: int, size: int, width: int, significant: int) -> "tuple[int | None, int]":
    """IEEE 754 in whole numbers, since the dongle's own floats are too short. At most nine decimals."""
    bits = int.from_bytes(data[at : at + size], "big")
    highest = (1 << (8 * size - 1 - width)) - 1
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
    return -digits if data[at] & 128 else digits, shift - 9
