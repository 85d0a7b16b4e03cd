"""A meter may send one tariff of several, and no total. Its other registers then show that there is more."""

from meterport.numbers import ONE

if False:  # types only
    from typing import Any

_QUADRANTS = {
    "reactive_energy_import_kvarh": ("reactive_energy_q1_kvarh", "reactive_energy_q2_kvarh"),
    "reactive_energy_export_kvarh": ("reactive_energy_q3_kvarh", "reactive_energy_q4_kvarh"),
}
_ROUNDING = 2 * ONE  # each register is cut off by itself, at worst to whole units


def check_total(values: "dict[str, Any]", total: str, first_tariff: str) -> None:
    """Take back a total that was added up from tariffs, if it falls short."""
    if total in _QUADRANTS:
        least = sum(values.get(name) or 0 for name in _QUADRANTS[total])
    elif values.get(first_tariff.replace("t1", "t2")) is None:
        # The absolute register is import plus export, so it tells only where the other one is known.
        other = "energy_export_kwh" if "import" in total else "energy_import_kwh"
        if values.get(other) is None:
            return
        least = (values["energy_absolute_kwh"] or 0) - values[other]
    else:
        return
    if values[total] < least - least // 100 - _ROUNDING:
        values[total] = None
