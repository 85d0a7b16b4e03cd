"""Lists every object of a push, named or not, as `meterport.objects` describes.

A value without a code is listed under its position: "#1", "#2". A number whose scale is not known is listed
as it was sent, and marked "unscaled".
"""

from meterport.axdr import STRINGS, STRUCTURE
from meterport.cosem.analysis import name_items
from meterport.cosem.clock import read_clock
from meterport.cosem.items import read_body
from meterport.cosem.layout import VARIES
from meterport.cosem.scales import FIELD_UNITS, imply_scales
from meterport.cosem.unusual import read_unusual
from meterport.cosem.vendors import find_make
from meterport.objects import Number, format_code
from meterport.timestamps import to_text

if False:  # types only
    from typing import Any

    from meterport.cosem.items import Item
    from meterport.cosem.layout import Meter, Scales
    from meterport.session import Session

_UNITS = {4: "d", 5: "h", 6: "min", 7: "s", 8: "deg", 9: "degC", 13: "m3", 14: "m3", 25: "J", 27: "W"}
_UNITS.update({28: "VA", 29: "var", 30: "Wh", 31: "VAh", 32: "varh", 33: "A", 34: "C", 35: "V", 44: "Hz"})
_UNITS[56] = "%"
_TARIFF = 96, 14  # as C and D
_ENERGY = (30, 31, 32)


def list_objects(
    push: bytearray, meter: "Meter", session: "Session", scales: "Scales", is_refused: bool
) -> "dict[str, dict[str, Any]]":
    """A list `is_refused` if its values do not bear out the names that its shape suggests."""
    items, is_whole = read_body(push)
    if is_whole:
        name_items(push, items, meter, session)
    imply_scales(items, find_make(meter), session.scales)
    objects = {}
    for number, item in enumerate(items, 1):
        if is_refused:
            item.code, item.unit, item.factor, item.exponent = None, 0, 1, None
        elif item.exponent == VARIES:
            item.exponent = scales.get(FIELD_UNITS[item.unit][0])
        name = format_code(item.code) if item.code else "#%d" % number
        if (item.is_value or name not in objects) and (item.code or item.tag):  # a bare null is padding
            objects[name] = _number(item) or {"value": _text(item, meter, session)}
    return objects


def _number(item: "Item") -> "dict[str, Any] | None":
    digits, shift = item.value, 0
    if item.code and item.is_value and not isinstance(digits, int):
        digits, shift = read_unusual(item.tag, digits, tuple(item.code[2:4]) == _TARIFF)
    is_scaled = item.exponent is not None
    if not isinstance(digits, int) or shift and not is_scaled:  # a float's digits alone would mislead
        return None
    found: dict[str, Any] = {"value": Number(digits * item.factor, (item.exponent or 0) + shift)}
    # Zero is zero at any scale, and every known make but one counts energy in its plain unit.
    if item.unit in _UNITS and (is_scaled or not digits or item.unit in _ENERGY):
        found["unit"] = _UNITS[item.unit]
    if not is_scaled:
        found["unscaled"] = True
    return found


def _text(item: "Item", meter: "Meter", session: "Session") -> "str | None":
    """A time in ISO 8601, a text, or else the bytes in hex."""
    if item.tag not in STRINGS:
        return item.value.hex() if item.tag > STRUCTURE else None
    time = read_clock(item.value, session.reading.zone, meter.clock_habit)
    return to_text(time) if time else item.text() or (item.value.hex() if any(item.value) else "")
