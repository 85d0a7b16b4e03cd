"""Tells Landis+Gyr's models apart, which send the same names and lists in different scales.

    E360   0.1 V   0.01 A
    E450   V       0.01 A
    E570   V       A

The voltage shows its own scale, and power cannot exceed voltage times current.
"""

from meterport.numbers import ONE
from meterport.viper import const

if False:  # types only
    from meterport.obis import Object

_NOMINAL_V = const(230)
_MAX_LEAD = const(4)  # power and current are not sampled together, so one list cannot undo several


def find_current_scale(objects: "list[Object]", lead: int, voltage: "int | None") -> "tuple[int, int | None]":
    """The new lead, and the power of ten as far as this list and those before it show it.

    The `lead` is that of the lists that spoke for amperes over those that spoke for hundredths. `voltage` is
    the power of ten of this list's voltages.
    """
    volts = amperes = all_amperes = 0
    powers: "list[Object]" = []
    for item in objects:
        size = abs(item.value or 0) // ONE
        if item.unit == "v":
            volts = max(volts, size)
        elif item.field == "current_a":
            all_amperes = size
        elif item.field.startswith("current_l"):
            amperes += size
        elif "power" in item.field and item.unit in ("w", "var") and not _is_counted_twice(item.field):
            powers.append(item)
    apparent = (volts or _NOMINAL_V) * (amperes or all_amperes)
    if voltage:
        lead = -_MAX_LEAD
    elif apparent and powers:
        # Phases that import and export cancel out in the total, so take whichever is larger.
        phases = sum(abs(item.value or 0) for item in powers if "_l" in item.field)
        totals = sum(abs(item.value or 0) for item in powers if "_l" not in item.field)
        power = max(phases, totals) // ONE
        has_l3 = any(item.field == "current_l3_a" for item in objects)
        if power <= apparent // 50 + 10:
            lead = max(lead - 1, -_MAX_LEAD)
        elif power >= apparent // 20 and has_l3:  # or else it may flow in a phase that is not listed
            lead = min(lead + 1, _MAX_LEAD)
    return lead, 0 if lead > 0 else -2 if lead else None


def _is_counted_twice(field: str) -> bool:
    """A quadrant or the absolute power, which import and export already hold."""
    return "_q" in field or "absolute" in field
