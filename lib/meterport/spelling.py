"""Units as meters spell them, and as the names of fields end."""

from meterport.viper import const

# By the end of a field's name.
UNITS = {unit.lower(): unit for unit in "kWh kvarh kVAh W var VA V A Hz s m3 GJ".split()}
UNITS["pct"] = "%"

_MAX_SPELLINGS = const(16)
_conversions: "dict[bytes, tuple[str, int]]" = {}  # of the units that this meter sends


def convert(unit: bytes) -> "tuple[str, int] | None":
    """How the name of a field in this unit ends, and the power of ten to there: kW gives ("_w", 3)."""
    if unit in _conversions:
        return _conversions[unit]
    letters = unit.strip().lower().replace(b"%", b"pct")
    if not letters or max(letters) > 126:
        return None
    for prefix, exponent in (b"", 0), (b"k", 3), (b"m", 6), (b"g", 9):
        base = letters[len(prefix) :]
        if prefix == b"m" and unit.startswith(b"m") and (base in b"av" or unit[1:2].isupper()):
            exponent = -3  # in lower case throughout, mwh is mega and ma is milli
        for named, shift in (base, 0), (b"k" + base, -3), (b"g" + base, -9):
            if letters.startswith(prefix) and named.decode() in UNITS:
                conversion = "_" + named.decode(), exponent + shift
                if len(_conversions) < _MAX_SPELLINGS:
                    _conversions[unit] = conversion
                return conversion
    return None


def unit_of(name: str) -> str:
    return UNITS.get(name[name.rfind("_") + 1 :], "")
