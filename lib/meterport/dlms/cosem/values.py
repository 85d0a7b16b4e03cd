"""Gives a push's items their units and scales, and stores their numbers in a reading's slots."""

# mypy: allow-incomplete-defs, allow-untyped-defs
# ruff: noqa: ANN201

from array import array

from meterport.fields import ROWS, find_code, pack_unit
from meterport.viper import const, micropython, ptr8, ptr32

# What `store` reports.
UNSCALED = const(1)  # a current, voltage or energy has no scale
UNUSUAL = const(2)  # see `unusual`

_PRESENT = const(1)
_NEGATIVE = const(2)
_UNREADABLE = const(4)
_CARRIED = const(16)
_ROW = const(5)
_NO_CODE = const(0x1000000)
_TARIFF = const(0x600E00)
_SUBMETER = const(0x1802)  # 24.2.e
_UNIT_SCALE = const(128)  # the scaler for 10**0

_BOOLEAN = const(3)
_ENUM = const(22)  # the last tag of an integer
_FLOAT32 = const(23)
_FLOAT64 = const(24)
_NO_INTEGER = const(45)  # "-"

# DLMS numbers its units: these from 27 on, for each of which a *scales* has a scaler, and then Hz and %.
UNITS = "W VA var Wh VAh varh A C V"
_W = const(27)
_WH = const(30)
_AMPERE = const(33)
_VOLT = const(35)
_HERTZ = const(44)
_PERCENT = const(56)
_NO_UNIT = const(255)
_FORMS = array("i", [pack_unit(unit) for unit in (UNITS + " Hz %").split()])
_NO_FORM = const(31)  # that of no field
# The unit of an electricity code, by its C less 20 a phase.
_UNIT_OF_C = b"\0\x1b\x1b\x1d\x1d\x1d\x1d\x1d\x1d\x1c\x1c\x21\x23\xff\x2c\x1b\x1b\0\0\0"
# By tag, the size of an integer; a signed one has a letter, from A for one byte.
_INTEGERS = b"---1-D4--------AB12-H81"

_magnitude = bytearray(8)


@micropython.viper
def imply(rows: ptr32, end: int, scales: ptr8):
    """Items without a unit get the one that their code implies, and its scaler from `scales`.

    After a scaler for each of UNITS, that has one for the power factor.
    """
    row = 0
    while row < end:
        if rows[row + 4] == 0 and rows[row] != _NO_CODE:
            c = rows[row + 1] >> 16
            d = rows[row + 1] >> 8 & 255
            unit = ptr8(_UNIT_OF_C)[c % 20] if c <= 80 or c == 91 else 0
            scaler = 0
            if rows[row] >> 8 & 255 != 1 or d == 32 or d == 36:  # a state or a count
                unit = _NO_UNIT
                scaler = _UNIT_SCALE
            elif d == 8 and unit > 0 and unit < _WH:
                unit += 3
            elif d < 4 or d > 7 or (unit > _WH and rows[row + 1] & 255 != 0):
                unit = 0
            elif unit == _NO_UNIT:
                scaler = scales[_VOLT + 1 - _W]
            rows[row + 3] = scales[unit - _W] if unit >= _W and unit <= _VOLT else scaler
            rows[row + 4] = unit
        row += _ROW


@micropython.viper
def put(data: ptr8, at: int, power: int, values: ptr32, slot: int):
    """Store the integer at `at` times 10**power. Long division by ten keeps 64 bits within 32."""
    kind = ptr8(_INTEGERS)[data[at]]
    size = kind & 15
    carry = 1 if kind > 64 and data[at + 1] >= 128 else 0
    flip = 255 * carry
    values[slot] = _PRESENT | _NEGATIVE * carry
    values[slot + 1] = values[slot + 2] = values[slot + 3] = 0
    magnitude = ptr8(_magnitude)
    first = size
    while first:
        carry += data[at + first] ^ flip
        first -= 1
        magnitude[first] = carry & 255
        carry >>= 8
    if data[at] == _BOOLEAN and magnitude[0]:  # any byte but zero is true
        magnitude[0] = 1
    place = power + 9  # of the next digit, among a slot's 27
    while first < size:
        if magnitude[first] == 0:
            first += 1
            continue
        if place >= 27:
            values[slot] = _UNREADABLE
            break
        digit = 0
        for i in range(first, size):
            digit = digit << 8 | magnitude[i]
            magnitude[i] = digit // 10
            digit -= 10 * magnitude[i]
        if place >= 0:
            for _ in range(place % 9):
                digit *= 10
            values[slot + 3 - place // 9] += digit
        place += 1


@micropython.viper
def store(source: object, rows: ptr32, end: int, target: object) -> int:
    """Fill the slots of the items that have a named field. Without a usable number it is unreadable."""
    data = ptr8(source)
    fields = ptr32(ROWS)
    report = 0
    row = 0
    while row < end:
        if rows[row] != _NO_CODE:
            tag = data[rows[row + 2]]
            unit = rows[row + 4]
            is_integer = tag <= _ENUM and ptr8(_INTEGERS)[tag] != _NO_INTEGER
            if tag == _FLOAT32 or tag == _FLOAT64 or (rows[row + 1] == _TARIFF and not is_integer):
                report |= UNUSUAL
            if rows[row + 1] >> 8 == _SUBMETER and unit > 0 and unit < _W:
                report |= UNUSUAL
            if is_integer and rows[row + 3] == 0 and unit >= _WH and unit <= _VOLT:
                report |= UNSCALED
            form = 0 if unit == _NO_UNIT else _NO_FORM
            if unit >= _W and unit <= _VOLT:
                form = ptr32(_FORMS)[unit - _W]
            elif unit == _HERTZ or unit == _PERCENT:
                form = ptr32(_FORMS)[_VOLT - _W + (1 if unit == _HERTZ else 2)]
            found = int(find_code(rows[row] >> 8, rows[row] & 255, rows[row + 1]))
            field = found >> 16
            slot = found & 0xFFFF
            while fields[field + 1] != form and fields[field + 4] == fields[field]:  # it has other units
                slot += fields[field + 7] - fields[field + 3]
                field += 4
            if found and is_integer and rows[row + 3] and fields[field + 1] == form:
                thousands = 3 if unit >= _WH and unit < _AMPERE else 0  # energy is named in kWh
                put(source, rows[row + 2], rows[row + 3] - _UNIT_SCALE - thousands, target, slot)
            elif ptr32(target)[slot] & (_PRESENT | _CARRIED) != _PRESENT:
                ptr32(target)[slot] = _UNREADABLE  # unless the code has had its value, and now has its time
        row += _ROW
    return report
