"""A-XDR (IEC 61334-6), the encoding of DLMS values: a tag, for some types a length, and the content.

A function that gives an offset gives 0 for bytes that are not A-XDR, and an offset beyond the data for bytes
that stop too soon.
"""

import struct

from meterport.viper import const

ARRAY = const(1)
STRUCTURE = const(2)
BOOLEAN = const(3)
OCTETS = const(9)
STRINGS = (OCTETS, 10, 12, 25)  # bytes, ASCII, UTF-8, a date-time

_BITS = const(4)
_DATE_TIME = const(25)
_PUSH = const(0x0F)
_MAX_DEPTH = const(8)
UNTAGGED_HEAD = const(11)  # see `step`

INTEGERS = {3: ">B", 5: ">i", 6: ">I", 15: ">b", 16: ">h", 17: ">B", 18: ">H", 20: ">q", 21: ">Q", 22: ">B"}
_OTHER_SIZES = {0: 0, 13: 1, 23: 4, 24: 8, 25: 12, 26: 5, 27: 4}  # null, BCD, floats, dates and times


def read_length(data: bytearray, at: int) -> "tuple[int, int]":
    """A length is one byte below 128, or 0x81 or 0x82 and that many bytes. Gives the offset after it too."""
    if at >= len(data):
        return at + 1, 0
    first = data[at]
    if first < 0x80:
        return at + 1, first
    if first != 0x81 and first != 0x82:
        return 0, 0
    after = at + 1 + (first & 3)
    return after, int.from_bytes(data[at + 1 : after], "big")


def step(data: bytearray, at: int) -> int:
    """The offset after a simple value, or after the head of an array or structure.

    Czech meters open a structure of two with a class, code and attribute that lack a tag. That is not
    A-XDR, but cannot be mistaken for it, and counts as one long head.
    """
    end = len(data)
    if at >= end:
        return at + 1
    tag = data[at]
    if tag in INTEGERS:
        return at + 1 + struct.calcsize(INTEGERS[tag])
    if tag in _OTHER_SIZES:
        return at + 1 + _OTHER_SIZES[tag]
    if tag > STRUCTURE and tag != _BITS and tag not in STRINGS:
        return 0
    start, length = read_length(data, at + 1)
    if not 0 < start <= end:
        return start
    if tag > STRUCTURE:
        return start + ((length + 7) // 8 if tag == _BITS else length)
    if tag == STRUCTURE and data[at + 1] == 2 and start + 1 < end and not data[start] and data[start + 1]:
        if at + UNTAGGED_HEAD > end or data[at + 9] == 255:
            return at + UNTAGGED_HEAD
    return start


def skip(data: bytearray, at: int) -> int:
    """The offset after a whole value with everything in it."""
    left = [1]  # values still to come at each depth
    while left:
        after = step(data, at)
        if not 0 < after <= len(data):
            return after
        left[-1] -= 1
        if data[at] in (ARRAY, STRUCTURE):
            if len(left) > _MAX_DEPTH:
                return 0
            left.append(1 if after - at == UNTAGGED_HEAD else read_length(data, at + 1)[1])
        at = after
        while left and not left[-1]:
            left.pop()
    return at


def read_value(data: bytearray, at: int, after: int) -> "int | bytes":
    """An integer, enum or boolean as a number, and anything else as its content."""
    tag = data[at]
    if tag in INTEGERS:
        number = struct.unpack_from(INTEGERS[tag], data, at + 1)[0]
        return min(number, 1) if tag == BOOLEAN else number
    start = read_length(data, at + 1)[0] if tag in STRINGS and tag != _DATE_TIME else at + 1
    return bytes(data[start:after])


def body_start(data: bytearray, at: int = 0) -> int:
    """Where the values of a push start: after 0F, an invoke id (4), and a clock, absent, bare or tagged."""
    if len(data) < at + 8 or data[at] != _PUSH:
        return 0
    at += 6 if data[at + 5] == OCTETS else 5
    body = at + 1 + data[at]
    return body if data[at] in (0, 12) and body < len(data) and data[body] in (ARRAY, STRUCTURE) else 0
