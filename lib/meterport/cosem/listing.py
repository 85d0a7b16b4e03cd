"""Lists every object of a push, named or not, as `meterport.objects` describes.

A value without a code is listed under its place: "#1", "#2". A number whose scale is not known is listed
as it was sent, and marked "unscaled".
"""

from meterport.cosem.lists import name_bare_values, read_body, scale_values
from meterport.cosem.units import UNIT_NAMES
from meterport.cosem.unusual import read_unusual
from meterport.dlms.axdr import STRINGS, STRUCTURE, body_start
from meterport.dlms.clock import read_clock
from meterport.fields import PRESENT
from meterport.objects import Number
from meterport.timestamps import to_text

if False:  # types only
    from collections.abc import Callable
    from typing import Any

    from meterport.cosem.push import Item
    from meterport.dlms.meter import Meter
    from meterport.session import Session
    from meterport.timestamps import Time

    ReadTime = Callable[[bytes], Time | None]

_UNITS = {4: "d", 5: "h", 6: "min", 7: "s", 8: "deg", 9: "degC", 13: "m3", 14: "m3", 25: "J", 34: "C"}
_UNITS.update({unit: name.decode() for unit, name in UNIT_NAMES.items()})
_ENERGY = (30, 31, 32)


def list_objects(push: bytearray, meter: "Meter", session: "Session") -> "dict[str, dict[str, Any]]":
    items, whole = read_body(push, body_start(push))
    if whole:
        name_bare_values(push, items, meter, session)
    lead = meter.current_lead
    scale_values(items, meter, session)
    meter.current_lead = lead  # the list has had its say already
    read_unusual(items)

    def read_time(clock: bytes) -> "Time | None":
        return read_clock(clock, session.reading.zone, meter.clock_habit)

    objects = {}
    for place, item in enumerate(items, 1):
        code = item.code
        if code:
            name = "%d-%d:%d.%d.%d" % tuple(code[:5]) + ("" if code[5] == PRESENT else "*%d" % code[5])
            if item.is_value or name not in objects:
                objects[name] = _object(item, read_time)
        elif item.tag:  # not padding
            objects["#%d" % place] = _object(item, read_time)
    return objects


def _object(item: "Item", read_time: "ReadTime") -> "dict[str, Any]":
    if not isinstance(item.value, int):
        return {"value": _text(item, read_time)}
    scaled = item.exponent is not None
    found: dict[str, Any] = {"value": Number(item.value, item.exponent or 0)}
    # Zero is zero at any scale, and every known make but one counts energy in its plain unit.
    if item.unit in _UNITS and (scaled or not item.value or item.unit in _ENERGY):
        found["unit"] = _UNITS[item.unit]
    if not scaled:
        found["unscaled"] = True
    return found


def _text(item: "Item", read_time: "ReadTime") -> "str | None":
    """A time in ISO 8601, a text, or else the bytes in hex."""
    if item.tag not in STRINGS:
        return item.value.hex() if item.tag > STRUCTURE else None
    time = read_time(item.value)
    return to_text(time) if time else item.text() or (item.value.hex() if any(item.value) else "")
