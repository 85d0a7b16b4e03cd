"""Gives items that come without a unit and a scaler the ones that their code and their meter's make imply."""

from meterport.viper import const

if False:  # types only
    from meterport.cosem.items import Item
    from meterport.cosem.vendors import Make

# The numbers that DLMS gives to units.
_WATT = const(27)
_VA = const(28)
_VAR = const(29)
_WATT_HOUR = const(30)  # VAh and varh follow
_AMPERE = const(33)
_VOLT = const(35)
_HERTZ = const(44)
_NO_UNIT = const(255)

# The unit that fields have for each, and the power of ten to there. 14 is a corrected volume.
FIELD_UNITS = {
    13: ("m3", 0),
    14: ("m3", 0),
    _WATT: ("w", 0),
    _VA: ("va", 0),
    _VAR: ("var", 0),
    _WATT_HOUR: ("kwh", -3),
    31: ("kvah", -3),
    32: ("kvarh", -3),
    _AMPERE: ("a", 0),
    _VOLT: ("v", 0),
    _HERTZ: ("hz", 0),
    56: ("pct", 0),
    _NO_UNIT: ("", 0),
}
# By a code's C, less 20 a phase. 13 is the power factor.
_UNITS_BY_C = (0, _WATT, _WATT) + (_VAR,) * 6 + (_VA, _VA, _AMPERE, _VOLT, _NO_UNIT, _HERTZ, _WATT, _WATT)


def implied_unit(code: bytes) -> int:
    """0 if the code implies none."""
    medium, _, c, d, e, _ = code
    if medium != 1 or d in (32, 36):  # a state or a count
        return _NO_UNIT
    unit = _UNITS_BY_C[c % 20] if (c <= 80 or c == 91) and c % 20 < len(_UNITS_BY_C) else 0
    is_power = _WATT <= unit <= _VAR
    if d == 8 and is_power:
        return unit + _WATT_HOUR - _WATT
    return unit if 4 <= d <= 7 and (is_power or e == 0) else 0


def find_own_scale(unit: int, scales: "dict[str, int]") -> "int | None":
    """The user's power of ten for this unit."""
    return scales.get(FIELD_UNITS[unit][0]) if unit in FIELD_UNITS else None


def imply_scales(items: "list[Item]", make: "Make", scales: "dict[str, int]") -> None:
    for item in items:
        if not item.code or item.unit:
            continue
        unit = item.unit = implied_unit(item.code)
        own = find_own_scale(unit, scales)
        if own is not None:
            item.exponent = own
            continue
        item.is_assumed = True
        if unit == _NO_UNIT:
            item.exponent = make.power_factor if _is_power_factor(item.code) else 0
        elif _WATT <= unit < _WATT_HOUR:
            item.exponent = 0
        elif _WATT_HOUR <= unit < _AMPERE:
            item.exponent = make.energy
        elif unit in (_AMPERE, _VOLT):
            item.exponent = make.current if unit == _AMPERE else make.voltage


def _is_power_factor(code: bytes) -> bool:
    return code[0] == 1 and code[2] % 20 == 13 and code[3] not in (32, 36)
