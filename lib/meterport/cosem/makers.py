"""Learns from the texts in a list who sent it: the meter's make, and its identity."""

from meterport.cosem.vendors import Make, find_make
from meterport.identity import choose_id

if False:  # types only
    from meterport.cosem.push import Item
    from meterport.dlms.meter import Meter

# C, D and E of the codes that identify a meter, best first.
_DEVICE_NAME = 42, 0, 0
_IDS = ((96, 1, 0), (0, 0, 5), (0, 0, 1), (0, 0, 0), _DEVICE_NAME, (96, 1, 1))


def learn_make(meter: "Meter", items: "list[Item]", untagged: bool) -> bool:
    """False if the list is from a meter of another make."""
    title = meter.title
    if not meter.make:
        meter.id = title.hex().upper() or None
        letters = title[:3].decode() if title[:3].isalpha() else ""
        meter.make = find_make([letters], b"" if title else meter.address)
    before = meter.make
    make = find_make([item.text() for item in items] + ["untagged"] * untagged)
    # Any maker's name, known or not, outweighs an address.
    is_named = any(item.code and tuple(item.code[2:5]) == _DEVICE_NAME for item in items)
    if (Make(make).name or is_named and not title) and make != before:
        meter.make, meter.lists = make, []
    meter.clock_habit = Make(meter.make).clock
    return Make(before).name in ("", Make(meter.make).name)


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
