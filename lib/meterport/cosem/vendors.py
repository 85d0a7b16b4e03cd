"""Learns from the texts in a list who sent it: the meter's make, with what that leaves unsaid, and its id.

A make is known by its *marks*: how texts in the list start (its name, the logical device name, the meter's
type), or how the system title does. The HDLC address serves where the meter gives no name at all.

A scale is a power of ten, None if unknown, or VARIES where the values have to show it. Power is always in
watts. A clock may keep "standard time" all year, or give local time a deviation of zero ("zero is none").
"""

from collections import namedtuple

from meterport.cosem.layout import VARIES
from meterport.identity import choose_id

if False:  # types only
    from meterport.cosem.items import Item
    from meterport.cosem.layout import Meter

Make = namedtuple("Make", ("marks", "address", "current", "voltage", "energy", "power_factor", "clock"))

# The first line that fits counts.
_MAKES = (
    Make("KFM_001", None, -3, -1, 0, None, None),
    Make("Kamstrup_V0001 685", None, -3, VARIES, 1, -2, "standard time"),  # 685 is a transformer meter
    Make("Kamstrup_V0001", None, -2, VARIES, 1, -2, "standard time"),
    Make("ISK", "cf0223", -2, -1, 0, -3, None),
    Make("LGZ", "ceff03", VARIES, VARIES, 0, -3, None),
    Make("SMS", None, None, None, 0, None, None),  # Siemens
    Make("ZPA3HAN00200", None, None, None, None, None, None),
    Make("untagged", None, None, None, 0, None, None),  # the Czech list that `axdr.step` describes
    Make("AIDON_V", None, None, None, None, None, "zero is none"),  # it always sends scalers
)
_UNKNOWN = Make("", None, None, None, None, None, None)

# C, D and E of the codes that identify a meter, best first.
_DEVICE_NAME = 42, 0, 0
_IDS = ((96, 1, 0), (0, 0, 5), (0, 0, 1), (0, 0, 0), _DEVICE_NAME, (96, 1, 1))


def find_make(meter: "Meter") -> Make:
    return ([make for make in _MAKES if make.marks == meter.make] or [_UNKNOWN])[0]


def learn_make(meter: "Meter", items: "list[Item]") -> bool:
    """False if the list is from a meter of another make."""
    title = meter.title
    if meter.make is None:
        meter.id = title.hex().upper() or None
        letters = title[:3].decode() if title[:3].isalpha() else ""
        meter.make = _match([letters], b"" if title else meter.address)
    before = meter.make
    # Four bytes are a time of day, which may look like anything.
    texts = [item.text() for item in items if item.text() and len(item.value) != 4]
    make = _match(texts + ["untagged" for item in items[:2] if item.is_untagged])
    # Any maker's name, known or not, outweighs an address.
    is_named = any(item.code and tuple(item.code[2:5]) == _DEVICE_NAME for item in items)
    if (make or is_named and not title) and make != before:
        meter.make, meter.layouts = make, []
    meter.clock_habit = find_make(meter).clock
    return before in ("", meter.make)


def _match(texts: "list[str]", address: bytes = b"") -> str:
    """The marks of the make that these texts name, or else of the one with this address."""
    starts = "\n" + "\n".join(texts)
    named = [make for make in _MAKES if all("\n" + mark in starts for mark in make.marks.split())]
    return (named or [make for make in _MAKES if make.address == address.hex()] or [_UNKNOWN])[0].marks


def find_ids(items: "list[Item]") -> "dict[int, str]":
    """By rank."""
    ids = {}
    for item in items:
        name, code = item.text(), item.code
        if code and item.is_value and tuple(code[2:5]) in _IDS and _is_own(code):
            rank = _IDS.index(tuple(code[2:5]))
            if isinstance(item.value, int) and item.value:
                name = str(item.value)
        elif not code and item is items[-1] and len(items) > 1 and items[1].code:
            rank = len(_IDS)  # Lower Austria ends a list of codes with the bare meter number
        else:
            continue
        if name and rank not in ids and choose_id([name]):
            ids[rank] = name
    return ids


def learn_ids(meter: "Meter", ids: "dict[int, str]") -> bool:
    """False if they are another meter's. Lists may hold ids of different kinds, which cannot tell."""
    if any(meter.ids.get(rank, name) != name for rank, name in ids.items()):
        return False
    meter.ids.update(ids)
    meter.id = best_id(meter.ids) or meter.id
    return True


def best_id(ids: "dict[int, str]") -> "str | None":
    return choose_id([ids[rank] for rank in sorted(ids)])


def _is_own(code: bytes) -> bool:
    """Whether an id is the electricity meter's, and not a submeter's."""
    return code[0] == 1 if code[2] == 0 else code[:2] == b"\0\0"
