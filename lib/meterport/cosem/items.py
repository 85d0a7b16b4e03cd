"""Reads the body of a push as a flat series of items, however the meter groups them.

Most lists put each code before its value. Swiss ones open with an array of descriptors, and then have the
bare values. A descriptor is {class, code, attribute, index}, and on some meters has two more members.
"""

import struct

from meterport.axdr import (
    ARRAY,
    OCTETS,
    STRINGS,
    STRUCTURE,
    UNTAGGED_HEAD,
    body_start,
    read_length,
    read_value,
    skip,
    step,
)
from meterport.viper import const

if False:  # types only
    from typing import Any

_MAX_ITEMS = const(256)

_INT8 = const(15)  # tags
_ENUM = const(22)
_PUSH_SETUP = const(40)  # classes
_DISCONNECTOR = const(70)
_VALUE = const(2)  # attributes
_CONTROL_STATE = const(3)


class Item:
    """A value, with the code that came before it and the scaler and unit that came with it."""

    code: "Any" = None  # six bytes
    unit = 0  # by its DLMS number
    factor = 1  # one step is worth this times 10**`exponent`
    exponent: "Any" = None
    is_assumed = False  # the exponent is neither the meter's nor the user's
    is_value = True  # False for another attribute of its object
    is_untagged = False  # its code came as `axdr.step` describes

    def __init__(self, push: bytearray, start: int, end: int) -> None:
        self.tag = push[start]
        self.value: "Any" = read_value(push, start, end)
        self.start = start
        self.end = end

    def text(self) -> str:
        """Printable ASCII without its padding; empty for anything else."""
        content = self.value.strip(b"\0 ") if self.tag in STRINGS else b""
        return content.decode() if content and min(content) >= 32 and max(content) < 127 else ""

    def is_clock(self) -> bool:
        return self.tag in STRINGS and len(self.value) == 12 and self.value[0] < 32


def read_body(push: bytearray) -> "tuple[list[Item], bool]":
    """The items, and whether all could be read."""
    body = body_start(push)
    if not body:
        return [], True
    first = read_length(push, body + 1)[0]
    if (
        0 < first < len(push)
        and push[first] == ARRAY
        and _is_descriptor(push, read_length(push, first + 1)[0])
    ):
        return _read_described(push, body)
    return _read_pairs(push, body)


def _read_pairs(push: bytearray, at: int) -> "tuple[list[Item], bool]":
    """Counts are ignored: meters get them wrong."""
    items: "list[Item]" = []
    end = len(push)
    code, code_at = None, 0  # for the next value
    last = None  # the item that a scaler would belong to
    while at < end:
        after = step(push, at)
        if not 0 < after <= end:
            break
        tag = push[at]
        # Six bytes of text are a value: no text starts with a byte as low as a code's medium.
        if tag == OCTETS and after == at + 8 and push[at + 2] < 16:
            code, code_at, last = bytes(push[at + 2 : after]), at, None
        elif tag == STRUCTURE and after == at + UNTAGGED_HEAD:
            code, code_at, last = bytes(push[at + 4 : at + 10]), at, None
        elif _is_descriptor(push, at):
            code, code_at, last = bytes(push[at + 7 : at + 13]), at, None
            after = at + 15
        elif last and last.code and tag == _INT8 and at + 4 <= end and push[after] == _ENUM:
            last.exponent, last.unit = read_value(push, at, after), push[after + 1]
            after += 2
        elif tag != ARRAY and tag != STRUCTURE:
            if len(items) == _MAX_ITEMS:
                break
            last = Item(push, at, after)
            items.append(last)
            if code:
                last.code, code = code, None
                if _is_descriptor(push, code_at):  # out of place, so this may be its value, but also an index
                    last.is_value = False
                elif push[code_at] == STRUCTURE:
                    last.is_untagged = True
        at = after
    if code and at == end and items and not items[0].code:  # each code follows its value: no known shape
        for item in items:
            item.code = None
    return items, at == end


def _read_described(push: bytearray, body: int) -> "tuple[list[Item], bool]":
    """Unless the descriptors fit the values, no item has a code."""
    size = len(push)
    array, elements = read_length(push, body + 1)
    at, count = read_length(push, array + 1)
    descriptors: list = []
    while 0 < at < size and len(descriptors) < count:
        is_whole = _is_descriptor(push, at) and at + 18 <= size
        descriptors.append(_read_descriptor(push, at) if is_whole else None)
        at = skip(push, at)
    if descriptors and descriptors[0]:
        kind, _, attribute, _ = descriptors[0]
        if count == elements or kind == _PUSH_SETUP and attribute == _VALUE:
            descriptors.pop(0)  # it stands for the array itself

    items: "list[Item]" = []
    while 0 < at < size and len(items) < _MAX_ITEMS:
        after = skip(push, at)
        if 0 < after <= size and (push[at] or len(items) < len(descriptors)):  # nulls at the end are padding
            items.append(Item(push, at, after))
        at = after
    if len(items) == len(descriptors) and None not in descriptors:
        _describe(items, descriptors)
    return items, at == size


def _describe(items: "list[Item]", descriptors: "list[tuple[int, bytes, int, int]]") -> None:
    scalers = {}
    for item, (kind, code, attribute, index) in zip(items, descriptors):
        # A breaker's control state says more than its attribute 2, which is only on or off.
        has_state = (_DISCONNECTOR, code, _CONTROL_STATE, 0) in descriptors and kind == _DISCONNECTOR
        item.code = code
        item.is_value = attribute == (_CONTROL_STATE if has_state else _VALUE) and not index
        # A register's scaler is an attribute too, and may be pushed like any value.
        if item.tag == STRUCTURE and len(item.value) == 5 and item.value.startswith(b"\2\x0f"):
            scalers[code] = struct.unpack("bB", bytes((item.value[2], item.value[4])))
    for item in items:
        if item.code in scalers:
            item.exponent, item.unit = scalers[item.code]


def _is_descriptor(push: bytearray, at: int) -> bool:
    """Whether a structure opens with a class, a code and an attribute: 12 (2), 09 06 (6), 0F (1)."""
    if at + 15 >= len(push) or push[at] != STRUCTURE or push[at + 1] not in (4, 6) or push[at + 2] != 0x12:
        return False
    return push[at + 5] == OCTETS and push[at + 6] == 6 and push[at + 13] == _INT8


def _read_descriptor(push: bytearray, at: int) -> "tuple[int, bytes, int, int]":
    """Its class, code, attribute and index, from between their tags."""
    return push[at + 4], bytes(push[at + 7 : at + 13]), push[at + 14], push[at + 17]
