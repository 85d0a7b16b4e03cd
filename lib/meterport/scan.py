"""The searches that look at every byte from the meter. Unlike `bytes.find`, they take any buffer."""

from meterport.viper import micropython, ptr8

if False:  # types only
    from typing import Any


@micropython.viper
def find_byte(data: ptr8, at: int, end: int, byte: int) -> int:
    """The place of the next such byte, or `end`."""
    while at < end and data[at] != byte:
        at += 1
    return at


@micropython.viper
def is_text(data: ptr8, end: int) -> bool:
    """Whether all is what ASCII telegrams hold: letters and signs up to "}", line ends, and filler."""
    for at in range(end):
        byte = data[at]
        if byte < 32 or byte > 125:
            if byte != 10 and byte != 13 and byte != 0 and byte != 255:
                return False
    return True


@micropython.viper
def _find_difference(at: int, one: ptr8, other: ptr8, end: int) -> int:
    while at < end and one[at] == other[at]:
        at += 1
    return at


def find_changes(old: bytearray, new: bytearray, places: "list[Any]") -> "list[Any] | None":
    """The places in which `new` differs from `old`, or None if it also differs elsewhere.

    A place is a tuple that opens with its start and its end. They are in order.
    """
    end = len(old)
    changes = []
    at = _find_difference(0, old, new, end)
    for place in places:
        if at < place[1]:
            if at < place[0]:
                return None
            changes.append(place)
            at = _find_difference(place[1], old, new, end)
    return changes if at == end else None
