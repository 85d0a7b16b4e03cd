"""Gives items that come without a unit and a scaler the ones that their code and their meter's make imply."""

from meterport.cosem.vendors import VARIES
from meterport.viper import const

if False:  # types only
    from meterport.cosem.push import Item
    from meterport.cosem.vendors import Make

# The numbers that DLMS gives to units.
WATT = const(27)
VA = const(28)
VAR = const(29)
WATT_HOUR = const(30)  # VAh and varh follow
AMPERE = const(33)
VOLT = const(35)
NO_UNIT = const(255)
UNIT_NAMES = {27: b"W", 28: b"VA", 29: b"var", 30: b"Wh", 31: b"VAh", 32: b"varh", 33: b"A", 35: b"V"}
UNIT_NAMES.update({44: b"Hz", 56: b"%"})

# By a code's C, less 20 a phase. 13 is the power factor.
_UNITS_BY_C = (0, WATT, WATT, VAR, VAR, VAR, VAR, VAR, VAR, VA, VA, AMPERE, VOLT, NO_UNIT, 44, WATT, WATT)

# More than a meter on the low-voltage grid can measure, before any transformer ratio.
_MOST = {VOLT: 480, AMPERE: 400, WATT: 300_000, VA: 300_000, VAR: 300_000}
LEAST_VOLTS = const(50)  # on the phase that powers the meter


def implied_unit(code: bytes) -> int:
    """0 if the code implies none."""
    medium, _, c, d, e, _ = code
    if medium != 1 or d in (32, 36):  # a state or a count
        return NO_UNIT
    unit = _UNITS_BY_C[c % 20] if (c <= 80 or c == 91) and c % 20 < len(_UNITS_BY_C) else 0
    is_power = WATT <= unit <= VAR
    if d == 8 and is_power:
        return unit + WATT_HOUR - WATT
    return unit if 4 <= d <= 7 and (is_power or e == 0) else 0


def imply_scales(items: "list[Item]", make: "Make", own: "dict[int, int]") -> None:
    """`own` has the user's scales by unit."""
    voltage = find_voltage_scale(items) if make.voltage == VARIES else make.voltage
    for item in items:
        if not item.code or item.unit:
            continue
        unit = item.unit = implied_unit(item.code)
        if unit in own:
            item.exponent = own[unit]
            continue
        if unit == NO_UNIT:
            item.exponent = make.power_factor if _is_power_factor(item.code) else 0
        elif WATT <= unit < WATT_HOUR:
            item.exponent = 0
        elif WATT_HOUR <= unit < AMPERE:
            item.exponent = make.energy
        elif unit in (AMPERE, VOLT):
            item.exponent = make.current if unit == AMPERE else voltage
        set_limit(item)


def set_limit(item: "Item", most: "int | None" = None) -> None:
    """For an item whose scale is assumed. `most` is in its unit; by default, what is physically possible."""
    most = most or _MOST.get(item.unit)
    if most and item.exponent is not None:
        item.most = most * 10**-item.exponent  # no assumed scale of these units is above 1


def _is_power_factor(code: bytes) -> bool:
    return code[0] == 1 and code[2] % 20 == 13 and code[3] not in (32, 36)


def find_voltage_scale(items: "list[Item]") -> "int | None":
    """Mains voltage is never ten times off, so only one scale can fit the highest phase."""
    highest = 0
    for item in items:
        if item.code and isinstance(item.value, int) and not item.unit and implied_unit(item.code) == VOLT:
            highest = max(highest, item.value)
    for exponent in 0, -1, -2:
        if not highest or LEAST_VOLTS <= highest // 10**-exponent <= _MOST[VOLT]:
            return exponent
    return None


def is_possible(item: "Item") -> bool:
    """False for a voltage, current or power that shows its assumed scale or meaning to be wrong."""
    if not item.most or not isinstance(item.value, int):
        return True
    return abs(item.value) <= item.most and (item.value >= 0 or item.unit != VOLT)
