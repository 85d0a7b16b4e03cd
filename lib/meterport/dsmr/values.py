"""Kernels that read one code, number or time from a telegram.

None checks for the end of the buffer: each stops at a line end or at the telegram's closing "!".
"""

from meterport.fields import find_code
from meterport.viper import const, micropython, ptr8, ptr32

_PRESENT = const(1)
_NEGATIVE = const(2)
_UNREADABLE = const(4)
_HALF = const(64)

_SPACE = const(32)
_PERCENT = const(37)
_AMPERSAND = const(38)
_CLOSE = const(41)
_STAR = const(42)
_PLUS = const(43)
_MINUS = const(45)
_POINT = const(46)
_ZERO = const(48)
_NINE = const(57)
_COLON = const(58)
_CAPITAL_S = const(83)
_CAPITAL_T = const(84)
_CAPITAL_W = const(87)

# Letters of units, as in fields.pack_unit.
_A = const(1)
_G = const(7)
_H = const(8)
_J = const(10)
_K = const(11)
_M = const(13)
_V = const(22)

_FIRST_YEAR = const(5)  # before 2005: a clock that started at 2000 and was never set
_LAST_YEAR = const(67)  # 70 is 1970, and 2068 is beyond 32 bits


@micropython.viper
def read_code(at: int, text: ptr8, values: ptr32) -> int:
    """Look up a code as `find_code` does; -1 if it is no code.

    Any separator will do, "A-B:" may be missing and F may be 255. The scratch slot gets the place
    after the code, the channel B, and C.D.E.
    """
    byte = text[at]
    count = 0
    a = 1
    b = 0
    cde = 0
    while byte >= _ZERO and byte <= _NINE:
        separator = text[at - 1]
        number = 0
        while byte >= _ZERO and byte <= _NINE and number < 256:
            number = number * 10 + byte - _ZERO
            at += 1
            byte = text[at]
        count += 1
        if number > 255:
            count = 0
            break
        if count == 6 or separator == _STAR or separator == _AMPERSAND:
            count -= 1
            if number != 255:  # a value from an earlier billing period
                a = 255
            break
        if count > 3:
            a = b
            b = cde >> 16
        cde = (cde & 0xFFFF) << 8 | number
        if byte == _POINT or byte == _COLON or byte == _MINUS or byte == _STAR or byte == _AMPERSAND:
            at += 1
            byte = text[at]
    while text[at] == _SPACE:
        at += 1
    values[1] = at
    values[2] = b
    values[3] = cde
    if (count != 5 and count != 3) or (text[at] | 1) != _CLOSE:  # either bracket
        return -1
    return int(find_code(a, b, cde))


@micropython.viper
def read_number(at: int, text: ptr8, values: ptr32, slot: int, unit: int, unit_at: int) -> int:
    """Store the number at `at` if its unit is `unit` with any prefix. Gives its end, or 0 if it is not.

    The unit follows a "*", unless `unit_at` gives another place.
    """
    state = _PRESENT
    while text[at] == _SPACE:
        at += 1
    if text[at] == _MINUS or text[at] == _PLUS:
        state |= _NEGATIVE if text[at] == _MINUS else 0
        at += 1
    first = at
    while text[at] >= _ZERO and text[at] <= _NINE:
        at += 1
    place = at - first  # how many digits come before the decimal point
    if text[at] == _POINT:
        at += 1
        while text[at] >= _ZERO and text[at] <= _NINE:
            at += 1
    last = at
    if last == first or (place == 0 and last == first + 1):
        return 0
    if text[at] == _STAR or text[at] == _SPACE:
        at += 1
    elif text[at] != _CLOSE:
        return 0
    if unit_at:
        at = unit_at

    prefix = text[at]
    letters = 0
    bits = 0
    while text[at] != _CLOSE:
        if bits == 25 or (text[at] < _ZERO + 3 and text[at] != _PERCENT):  # m3 has a digit
            return 0
        letters = letters << 5 | text[at] & 31
        bits += 5
        at += 1
    if letters != unit:
        if bits < 10 or letters & ((1 << (bits - 5)) - 1) != unit:
            return 0
        if prefix & 31 == _K:
            place += 3
        elif prefix & 31 == _G:
            place += 9
        elif prefix & 31 == _M:  # in lower case throughout, mwh is mega and ma is milli
            milli = prefix > 96 and (unit == _A or unit == _V or text[last + 2] < 97)
            place += -3 if milli else 6
        else:
            return 0
    if unit & 31 == _H:  # energy is named in thousands
        place -= 3
    elif unit == _J:
        place -= 9

    end = at
    at = first
    billions = 0
    units = 0
    fraction = 0
    while place > -9 and (at < last or place > 0):
        digit = 0
        if at < last:
            digit = text[at] - _ZERO
            at += 1
            if digit < 0:
                continue
        if place <= 0:
            fraction = fraction * 10 + digit
        elif place <= 9:
            units = units * 10 + digit
        elif place <= 18:
            billions = billions * 10 + digit
        elif digit:
            return 0
        place -= 1
    while fraction and place > -9:
        fraction *= 10
        place -= 1
    values[slot] = state
    values[slot + 1] = billions
    values[slot + 2] = units
    values[slot + 3] = fraction
    return end


@micropython.viper
def read_time(at: int, text: ptr8, values: ptr32, slot: int) -> int:
    """Read YYMMDDhhmmss with an optional century, separators and S or W. Gives the state for the slot.

    That is present, unreadable, or _HALF for a date or a time alone, which is stored as the date.
    """
    date = 0
    time = 0
    count = 0
    byte = text[at]
    while count <= 14:
        if byte >= _ZERO and byte <= _NINE:
            if count < 8:
                date = date * 10 + byte - _ZERO
            else:
                time = time * 10 + byte - _ZERO
            count += 1
        elif byte != _SPACE and byte != _MINUS and byte != _COLON and byte != _CAPITAL_T:
            break
        at += 1
        byte = text[at]
    season = byte & 0xDF
    if season == _CAPITAL_S or season == _CAPITAL_W:
        at += 1
    else:
        season = 0
    if text[at] != _CLOSE:
        return _UNREADABLE
    if count == 12:
        time += date % 100 * 10000
        date //= 100
    elif count == 8 or count == 14:
        date -= 20000000
    elif count != 6:
        return _UNREADABLE
    if date < 0:
        return _UNREADABLE
    values[slot + 1] = date
    values[slot + 2] = time
    values[slot + 3] = season
    if count <= 8:
        return _HALF
    return _PRESENT if is_real(date, time) else _UNREADABLE


@micropython.viper
def is_real(date: int, time: int) -> int:
    """Whether YYMMDD and hhmmss are a moment that a meter with a set clock can send."""
    year = date // 10000
    month = date // 100 - year * 100
    day = date % 100
    days = 30 + ((month + (month >> 3)) & 1)
    if month == 2:
        days = 28 if year & 3 else 29
    if year < _FIRST_YEAR or year > _LAST_YEAR or month < 1 or month > 12 or day < 1 or day > days:
        return 0
    return 1 if time < 240000 and time % 10000 < 6000 and time % 100 < 60 else 0
