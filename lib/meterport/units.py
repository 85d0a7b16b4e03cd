"""Units as meters spell them, and as the names of fields end."""

from meterport.viper import intern

# By the end of a field's name.
UNITS = {unit.lower(): unit for unit in "kWh kvarh kVAh W var VA V A Hz s m3 GJ".split()}
UNITS["pct"] = "%"


def convert(unit: bytes) -> "tuple[str, int] | None":
    """The unit that fields have for this quantity, and the power of ten to there: kW gives ("w", 3)."""
    letters = unit.strip().lower().replace(b"%", b"pct")
    if unit.rstrip().endswith(b"C"):  # no field has it, but it tells what a submeter measures
        return "celsius", 0
    if not letters or max(letters) > 126:
        return None
    for prefix, exponent in (b"", 0), (b"k", 3), (b"m", 6), (b"g", 9):
        base = letters[len(prefix) :]
        if prefix == b"m" and unit.startswith(b"m") and (base in b"av" or unit[1:2].isupper()):
            exponent = -3  # in lower case throughout, mwh is mega and ma is milli
        for named, shift in (base, 0), (b"k" + base, -3), (b"g" + base, -9):
            if letters.startswith(prefix) and named.decode() in UNITS:
                return intern(named.decode()), exponent + shift
    return None
