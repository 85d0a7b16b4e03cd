"""Tells Landis+Gyr's models apart, which send the same names and lists in different scales.

    E360   0.1 V   0.01 A
    E450   V       0.01 A
    E570   V       A

The voltage shows its own scale, and power cannot exceed voltage times current.
"""

from meterport.cosem.units import find_voltage_scale
from meterport.viper import const

if False:  # types only
    from meterport.cosem.push import Item
    from meterport.dlms.meter import Meter

_NOMINAL_V = const(230)
_MAX_LEAD = const(4)  # power and current are not sampled together, so one list cannot undo several


def learn_current_scale(meter: "Meter", items: "list[Item]") -> "tuple[int | None, bool]":
    """The power of ten, as far as this list and those before it show it, and whether that is settled."""
    now = {}  # instantaneous values, by the C of their code
    for item in items:
        code = item.code
        if code and code[0] == 1 and code[3:] == b"\7\0\xff" and item.is_value and not item.unit:
            now[code[2]] = abs(item.value) if isinstance(item.value, int) else 0
    volts = max(now.get(c, 0) for c in (12, 32, 52, 72))
    apparent = (volts or _NOMINAL_V) * (sum(now.get(c, 0) for c in (31, 51, 71)) or now.get(11, 0))
    powers = [c for c in now if c <= 80 and c % 20 in (1, 2, 3, 4, 16)]
    lead = meter.current_lead  # of the lists that spoke for amperes over those that spoke for hundredths
    if find_voltage_scale(items):
        lead = -_MAX_LEAD
    elif apparent and powers:
        # Phases that import and export cancel out in the total, so take whichever is larger.
        power = max(sum(now[c] for c in powers if c < 20), sum(now[c] for c in powers if c > 20))
        if power <= apparent // 50 + 10:
            lead = max(lead - 1, -_MAX_LEAD)
        elif power >= apparent // 20 and 71 in now:  # or else it may flow in a phase that is not listed
            lead = min(lead + 1, _MAX_LEAD)
    meter.current_lead = lead
    scale = 0 if lead > 0 else -2 if lead else None
    return scale, abs(lead) == _MAX_LEAD or not any(c % 20 == 11 for c in now)
