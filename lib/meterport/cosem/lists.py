"""Reads a push in full: finds its items, the meter's make and identity, and each value's field."""

from meterport.cosem.makers import best_id, find_ids, learn_ids, learn_make
from meterport.cosem.push import is_descriptor, read_items
from meterport.cosem.units import NO_UNIT, UNIT_NAMES, VOLT, WATT_HOUR, imply_scales, is_possible
from meterport.cosem.vendors import VARIES, Make
from meterport.dlms.axdr import ARRAY, BOOLEAN, INTEGERS, STRINGS, body_start, read_length
from meterport.dlms.meter import List, Meter
from meterport.loading import make_room
from meterport.numbers import to_number
from meterport.viper import const

if False:  # types only
    from meterport.cosem.push import Item
    from meterport.session import Session

_MAX_LISTS = const(4)  # that are kept of one meter
_MAX_KEPT = const(1024)  # bytes; a longer push is read in full every time
_CLOCK = const(12)  # bytes
_FLOATS = (23, 24)


def read_list(
    push: bytearray, meter: Meter, session: "Session", doubtful: bool
) -> "tuple[Meter, List] | None":
    """The meter that sent it, which may be a new one, and the list. None and an error if it is none."""
    body = body_start(push)
    items, whole = read_body(push, body) if body else ([], True)
    if doubtful and not whole:
        session.damaged("A DLMS message was changed or cut short on the way.")
        return None
    if not items:
        if not session.problem:
            session.reject("A DLMS frame holds no list of values, or only the end of one.")
        return None
    untagged = push.find(b"\2\2\0", body + 6, body + 9) > 0  # after an enum and the head of an array
    is_same = learn_make(meter, items, untagged)
    known = List(push)
    known.problem = name_bare_values(push, items, meter, session) if whole else None
    make_room()
    ids = find_ids(items)
    if not (is_same and learn_ids(meter, ids)):
        meter = Meter(meter.address, meter.title)
        learn_make(meter, items, untagged)
        learn_ids(meter, ids)
    known.meter_id = best_id(ids) or (meter.id if meter.title else None)

    is_settled = scale_values(items, meter, session)
    if any(map(_is_unusual, items)):
        from meterport.cosem.unusual import read_unusual

        known.fields = read_unusual(items)
    for item in items:
        _read_item(item, known, session)
    if body > _CLOCK:
        known.clocks.insert(0, body - _CLOCK)
    if not whole:
        known.is_whole, known.problem = False, "The end of a DLMS list could not be read."
    if is_settled and not known.problem and len(push) <= _MAX_KEPT:
        # The header may change, unless it is all that a lone number is known by.
        start = 1 if len(items) > 1 or Make(meter.make).name else 5
        _keep(known, [(start, 5), (body - _CLOCK, body)][: 1 + (body > _CLOCK)], meter)
    return meter, known


def read_body(push: bytearray, body: int) -> "tuple[list[Item], bool]":
    first = read_length(push, body + 1)[0]
    if (
        0 < first < len(push)
        and push[first] == ARRAY
        and is_descriptor(push, read_length(push, first + 1)[0])
    ):
        from meterport.cosem.descriptors import read_described

        return read_described(push, body)
    return read_items(push, body)


def name_bare_values(push: bytearray, items: "list[Item]", meter: Meter, session: "Session") -> "str | None":
    """Find the codes, if the list's numbers have none. Says so if that fails."""
    numbers = [item for item in items if item.tag and item.tag not in STRINGS]
    if not numbers or any(item.code for item in numbers):
        return None
    from meterport.cosem.positions import name_values

    make = Make(meter.make).name
    # Kaifa's shortest list names no make, but its header gives it away.
    if len(items) == 1 and not make and (push[1:5] == b"\x40\0\0\0" or push[5] == 9):
        make = "KFM_001"
    return name_values(items, make, session)


def scale_values(items: "list[Item]", meter: Meter, session: "Session") -> bool:
    """False while later lists may still show another scale."""
    make = Make(meter.make)
    is_settled = True
    if make.current == VARIES:
        from meterport.cosem.landis import learn_current_scale

        make.current, is_settled = learn_current_scale(meter, items)
    imply_scales(items, make, session.scales)
    return is_settled


def _is_unusual(item: "Item") -> bool:
    """A float, a tariff in a string, or a submeter's value."""
    code = item.code
    return bool(code) and (item.tag in _FLOATS or code[2] == 24 or code[3] == 14 and item.tag in STRINGS)


def _read_item(item: "Item", known: List, session: "Session") -> None:
    """Add its field to the list, as None if its value cannot be used, and its place."""
    from meterport.spelling import convert, unit_of

    ending, shift = convert(UNIT_NAMES.get(item.unit, b"")) or ("", 0)
    name = _find_field(item.code, ending) if item.code and item.is_value else ""
    number = None
    if not isinstance(item.value, int):
        if item.is_clock() and item.code and item.code[2:5] == b"\1\0\0":
            known.clocks.append(item.start)
    elif item.code and item.exponent is None and WATT_HOUR <= item.unit <= VOLT:
        known.problem = "This meter sends some values without their scale: set the scales to get them."
    elif not is_possible(item):
        known.problem = "A value is impossible in this meter's usual scale: set the scales to get it."
    elif name and item.exponent is not None:
        if name.endswith(ending) if ending else item.unit == NO_UNIT and not unit_of(name):
            number = to_number(item.value, item.exponent + shift)
        if number and session.ratios:
            number = session.ratios.scale(name, number)

    if name in known.fields:  # a code may come again, with its time
        if number is not None:
            known.places = [place for place in known.places if place[3] != name]
            known.fields[name] = number
    elif name:
        known.fields[name] = number
        if number is not None and item.is_plain and item.tag != BOOLEAN:
            exponent = (item.exponent or 0) + shift
            known.places.append((item.start, item.end, INTEGERS[item.tag], name, exponent, item.most))
    if _may_change(item, name):
        known.places.append((item.start, item.end, INTEGERS.get(item.tag), "", 0, item.most))


def _find_field(code: bytes, ending: str) -> str:
    """The name of the number that has this code, or ""."""
    from meterport.fields import describe, find_name

    name = find_name(code, ending) or find_name(code) or ""
    # 31.4.0 is a fuse's limit only in some countries' ASCII telegrams.
    return "" if not name or "fuse" in name or describe(name)[1] in ("text", "time", "history") else name


def _may_change(item: "Item", name: str) -> bool:
    """Whether it is a time, or a number that is neither a field nor an id nor a submeter's."""
    if item.tag in STRINGS and item.is_plain:
        return item.is_clock() or not item.code and len(item.value) in (4, 5) and not item.text()
    return item.tag in INTEGERS and not name and not (item.code and item.code[2] in (0, 24, 42, 96))


def _keep(known: List, header: "list[tuple[int, int]]", meter: Meter) -> None:
    known.places = [span + (None, "", 0, None) for span in header] + known.places
    known.push = known.push[:]
    others = [other for other in meter.lists if list(other.fields) != list(known.fields)]
    meter.lists = [known] + others[: _MAX_LISTS - 1]
