"""Works out the layout of a push, and what the push says of the meter's make and identity.

It goes by types, codes and texts alone, never by a measurement. So the layout holds for every push that
differs only in those.
"""

from meterport.axdr import INTEGERS, STRINGS, body_start
from meterport.cosem.items import read_body
from meterport.cosem.layout import CLOCK_SIZE, VARIES, Layout, Meter, Position, Scale
from meterport.cosem.scales import FIELD_UNITS, imply_scales
from meterport.cosem.vendors import best_id, find_ids, find_make, learn_ids, learn_make
from meterport.obis import HISTORY, TEXT, TIME
from meterport.viper import const

if False:  # types only
    from meterport.cosem.items import Item
    from meterport.session import Session

_MAX_LAYOUTS = const(4)  # that are kept of one meter
_MAX_CACHED = const(1024)  # bytes; a longer push is analysed every time
_DATE_SIZE = const(5)
_TIME_SIZE = const(4)
_INVOKE_ID = 1, 5  # its span
_IDS = (0, 0), (42, 0), (96, 1)  # as C and D
_CLOCK = b"\1\0\0"  # as C, D and E
_FLOATS = (23, 24)


def analyse(
    push: bytearray, meter: Meter, session: "Session", is_checked: bool
) -> "tuple[Meter, Layout] | None":
    """The meter that sent it, which may be a new one, and its layout. None and an error if it is no list."""
    items, is_whole = read_body(push)
    if not (is_checked or is_whole):
        session.damaged("A DLMS message was changed or cut short on the way.")
        return None
    if not items:
        if not session.problem:
            session.reject("A DLMS frame holds no list of values, or only the end of one.")
        return None
    is_new = meter.make is None
    is_same = learn_make(meter, items)
    layout = Layout(push)
    if is_whole:
        layout.guessed, layout.problem = name_items(push, items, meter, session)
    else:
        layout.is_whole, layout.problem = False, "The end of a DLMS list could not be read."
    imply_scales(items, find_make(meter), session.scales)
    _add_items(layout, items, meter)
    _add_header(layout, push, len(items) > 1 or bool(meter.make))

    # A text is an id only if the list is what it seems.
    is_trusted = not layout.guessed or layout.read_numbers(push, {})[0] is not None
    ids = find_ids(items) if is_trusted else {}
    if not (learn_ids(meter, ids) and is_same or is_new):
        return analyse(push, Meter(meter.address, meter.title), session, is_checked)
    layout.meter_id = best_id(ids)
    if is_whole and is_trusted and len(push) <= _MAX_CACHED:
        others = [other for other in meter.layouts if _fields(other) != _fields(layout)]
        meter.layouts = [layout] + others[: _MAX_LAYOUTS - 1]
    return meter, layout


def name_items(
    push: bytearray, items: "list[Item]", meter: Meter, session: "Session"
) -> "tuple[int, str | None]":
    """If the list's numbers have no codes, find them. Gives how many were guessed, and why none were."""
    numbers = [item for item in items if item.tag and item.tag not in STRINGS]
    if not numbers or any(item.code for item in numbers):
        return 0, None
    from meterport.cosem.lists import name_values

    make = meter.make or ""
    # Kaifa's shortest list names no make, but its header gives it away.
    if len(items) == 1 and not make and (push[1:5] == b"\x40\0\0\0" or push[5] == 9):
        make = "KFM_001"
    return name_values(items, make, session)


def _add_items(layout: Layout, items: "list[Item]", meter: Meter) -> None:
    from meterport.fields import UNKNOWN, find_meaning

    scales: "dict[Scale, Scale]" = {}  # so that equal ones are one
    for item in items:
        code = item.code
        if item.tag in STRINGS:
            _add_string(layout, item, item is items[-1])
        elif item.tag in _FLOATS or item.tag in INTEGERS and not (code and tuple(code[2:4]) in _IDS):
            layout.spans.append((item.start + 1, item.end))
        field, field_unit, role = find_meaning(code) if code and item.is_value else UNKNOWN
        if code and code[2:5] == _CLOCK:
            if item.is_clock():
                layout.clocks.append(item.end - CLOCK_SIZE)
        elif field and field_unit not in (TEXT, TIME, HISTORY):
            unit, shift = FIELD_UNITS.get(item.unit, ("?", 0))
            exponent = item.exponent + shift if isinstance(item.exponent, int) else item.exponent
            scale = Scale(unit, item.factor, exponent, item.is_assumed)
            scale = scales.setdefault(scale, scale)
            layout.positions.append(Position(field, field_unit, role, item.start, item.end, scale))
    layout.varies = any(scale.exponent == VARIES for scale in scales)
    layout.is_landis = find_make(meter).current == VARIES


def _add_string(layout: Layout, item: "Item", is_last: bool) -> None:
    """Clocks, dates and times may change. A text may not, since it can name a make or a meter."""
    content = item.value
    if len(content) in (_DATE_SIZE, CLOCK_SIZE) and (0 < content[0] < 32 or content[0] > 126):
        # All but its first byte, which shows that it is no text.
        layout.spans.append((item.end - len(content) + 1, item.end))
    elif len(content) == _TIME_SIZE and not item.code and not is_last:
        layout.spans.append((item.end - _TIME_SIZE, item.end))


def _add_header(layout: Layout, push: bytearray, is_known_otherwise: bool) -> None:
    if is_known_otherwise:  # a lone number is known by its invoke id
        layout.spans.append(_INVOKE_ID)
    body = body_start(push)
    if body > CLOCK_SIZE:
        layout.header_clock = body - CLOCK_SIZE
        layout.spans.append((body - CLOCK_SIZE, body))


def _fields(layout: Layout) -> "list[str]":
    return [position.field for position in layout.positions]
