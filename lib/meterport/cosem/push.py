"""Reads the body of a push (data-notification) as a flat series of items, however the meter groups them."""

from meterport.dlms.axdr import ARRAY, OCTETS, STRINGS, STRUCTURE, UNTAGGED_HEAD, read_value, step
from meterport.viper import const

if False:  # types only
    from typing import Any

MAX_ITEMS = const(256)

_INT8 = const(15)
_ENUM = const(22)


class Item:
    """A value, with the code that came before it and the scaler and unit that came with it."""

    code: "Any" = None  # six bytes
    exponent: "int | None" = None  # the power of ten that one step is worth
    unit = 0  # by its DLMS number
    is_value = True  # False for another attribute of its object
    most: "int | None" = None  # a limit to its size, where the exponent is neither the meter's nor the user's
    is_plain = True  # False once `value` is no longer the integer that was sent

    def __init__(self, push: bytearray, at: int, after: int) -> None:
        self.tag = push[at]
        self.value: "Any" = read_value(push, at, after)
        self.start = at + 1 if isinstance(self.value, int) else after - len(self.value)  # of its content
        self.end = after

    def text(self) -> str:
        """Printable ASCII without its padding; empty for anything else."""
        content = self.value.strip(b"\0 ") if self.tag in STRINGS and self.is_plain else b""
        return content.decode() if content and min(content) >= 32 and max(content) < 127 else ""

    def is_clock(self) -> bool:
        return self.tag in STRINGS and self.is_plain and len(self.value) == 12 and self.value[0] < 32


def is_descriptor(push: bytearray, at: int) -> bool:
    """Whether a structure opens with a class, a code and an attribute: 12 (2), 09 06 (6), 0F (1)."""
    if at + 15 >= len(push) or push[at] != STRUCTURE or push[at + 1] not in (4, 6) or push[at + 2] != 0x12:
        return False
    return push[at + 5] == OCTETS and push[at + 6] == 6 and push[at + 13] == _INT8


def read_items(push: bytearray, at: int) -> "tuple[list[Item], bool]":
    """The items, and whether all could be read. Counts are ignored: meters get them wrong."""
    items: "list[Item]" = []
    end = len(push)
    code, is_value = None, True  # for the next value
    last = None  # the item that a scaler would belong to
    while at < end:
        after = step(push, at)
        if not 0 < after <= end:
            break
        tag = push[at]
        # Six bytes of text are a value: no text starts with a byte as low as a code's medium.
        if tag == OCTETS and after == at + 8 and push[at + 2] < 16:
            code, is_value, last = bytes(push[at + 2 : after]), True, None
        elif tag == STRUCTURE and after == at + UNTAGGED_HEAD:
            code, is_value, last = bytes(push[at + 4 : at + 10]), True, None
        elif is_descriptor(push, at):  # out of place, so what follows may be its value, but also an index
            code, is_value, last = bytes(push[at + 7 : at + 13]), False, None
            after = at + 15
        elif last and last.code and tag == _INT8 and at + 4 <= end and push[after] == _ENUM:
            last.exponent, last.unit = read_value(push, at, after), push[after + 1]  # type: ignore[assignment]
            after += 2
        elif tag != ARRAY and tag != STRUCTURE:
            if len(items) == MAX_ITEMS:
                break
            last = Item(push, at, after)
            items.append(last)
            if code:
                last.code, code = code, None
                if not is_value:
                    last.is_value = False
        at = after
    if code and at == end and items and not items[0].code:  # each code follows its value: no known shape
        for item in items:
            item.code = None
    return items, at == end
