"""Swiss lists: an array of descriptors, then the bare values.

A descriptor is {class, code, attribute, index}, and on some meters has two more members.
"""

import struct

from meterport.cosem.push import MAX_ITEMS, Item, is_descriptor
from meterport.dlms.axdr import STRUCTURE, read_length, skip
from meterport.viper import const

_PUSH_SETUP = const(40)  # a class
_VALUE = const(2)  # an attribute


def read_described(push: bytearray, body: int) -> "tuple[list[Item], bool]":
    """As `read_items`. Unless the descriptors fit the values, no item has a code."""
    size = len(push)
    array, elements = read_length(push, body + 1)
    at, count = read_length(push, array + 1)
    descriptors: list = []
    while 0 < at < size and len(descriptors) < count:
        whole = is_descriptor(push, at) and at + 18 <= size
        descriptors.append(_read_descriptor(push, at) if whole else None)
        at = skip(push, at)
    first = descriptors[0] if descriptors else None
    if first and (count == elements or first[0] == _PUSH_SETUP and first[2] == _VALUE):
        descriptors.pop(0)  # it stands for the array itself

    items: "list[Item]" = []
    while 0 < at < size and len(items) < MAX_ITEMS:
        after = skip(push, at)
        if 0 < after <= size and (push[at] or len(items) < len(descriptors)):  # nulls at the end are padding
            items.append(Item(push, at, after))
        at = after
    if len(items) == len(descriptors) and None not in descriptors:
        scalers = {}
        for item, (_, code, attribute, index) in zip(items, descriptors):  # type: ignore[misc]
            item.code, item.is_value = code, attribute == _VALUE and not index
            # A register's scaler is one such attribute, and may be pushed like any value.
            if item.tag == STRUCTURE and len(item.value) == 5 and item.value.startswith(b"\2\x0f"):
                scalers[code] = struct.unpack("bB", bytes((item.value[2], item.value[4])))
        for item in items:
            if item.code in scalers:
                item.exponent, item.unit = scalers[item.code]
    return items, at == size


def _read_descriptor(push: bytearray, at: int) -> "tuple[int, bytes, int, int]":
    """Its class, code, attribute and index, from between their tags."""
    return push[at + 4], bytes(push[at + 7 : at + 13]), push[at + 14], push[at + 17]
