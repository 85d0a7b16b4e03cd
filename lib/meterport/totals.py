"""Works out what a meter leaves out: the totals of its tariffs, and net power.

`values` are a reading's, and `unreadable` names the fields that the meter sent in a form that could not be
read. What lacks one of its parts stays absent.
"""

from meterport.numbers import LIMIT, ONE

if False:  # types only
    from typing import Any

ANY_TARIFF = "_tariff"  # among the unreadable: an object that may have been any tariff's register

_REGISTERS = (
    "energy_import_kwh",
    "energy_export_kwh",
    "reactive_energy_import_kvarh",
    "reactive_energy_export_kvarh",
)
_QUADRANTS = {
    "reactive_energy_import_kvarh": ("reactive_energy_q1_kvarh", "reactive_energy_q2_kvarh"),
    "reactive_energy_export_kvarh": ("reactive_energy_q3_kvarh", "reactive_energy_q4_kvarh"),
}
FLOWS = (
    ("power_l1_w", "power_import_l1_w", "power_export_l1_w"),
    ("power_l2_w", "power_import_l2_w", "power_export_l2_w"),
    ("power_l3_w", "power_import_l3_w", "power_export_l3_w"),
    ("power_w", "power_import_w", "power_export_w"),
)


def group_tariffs(names: "list[str]") -> "list[tuple[str, str, list[str]]]":
    """For each register that has tariffs among these: its total, how their names start, and their names."""
    groups = []
    for total in _REGISTERS:
        start = total[: total.rfind("_")] + "_t"
        if tariffs := [name for name in names if name.startswith(start)]:
            groups.append((total, start, tariffs))
    return groups


def add_up_tariffs(
    values: "dict[str, Any]", groups: "list[tuple[str, str, list[str]]]", unreadable: "list[str]"
) -> None:
    if ANY_TARIFF in unreadable:
        return
    for total, start, tariffs in groups:
        sent = [name for name in tariffs if values[name] is not None]
        if values.get(total) is not None or not sent:
            continue
        if "_t1_" not in sent[0] and "_t11_" not in sent[0]:  # the first is missing; Israel counts from 11
            continue
        if unreadable and any(name.startswith(start) and name not in sent for name in unreadable):
            continue
        amount = sum([values[name] for name in sent])
        if "reactive" in total or len(sent) == 1 and values.get("energy_absolute_kwh"):
            if not _is_whole_total(values, total, amount):
                continue
        if abs(amount) < LIMIT:
            values[total] = amount


def _is_whole_total(values: "dict[str, Any]", total: str, amount: int) -> bool:
    """A meter may send one tariff of several, and no total. Its other registers then show the lack."""
    if total in _QUADRANTS:
        least = sum(values.get(name) or 0 for name in _QUADRANTS[total])
    else:  # the absolute register is import plus export, so it tells only where the other one is known
        other = values.get("energy_export_kwh" if "import" in total else "energy_import_kwh")
        if other is None:
            return True
        least = values["energy_absolute_kwh"] - other
    return amount >= least - least // 100 - 2 * ONE  # each register is cut off, at worst to whole units


def add_net_power(values: "dict[str, Any]", unreadable: "list[str]") -> None:
    phases: "list[Any]" = []
    for net, imported, exported in FLOWS:
        if values.get(net) is None:
            power = values.get(imported)
            if power is not None and (exported not in unreadable or values.get(exported) is not None):
                power -= values.get(exported) or 0  # a meter without export signs its import
                values[net] = power if abs(power) < LIMIT else None
            elif power is None and len(phases) == 3 and imported not in unreadable:
                if None not in phases:  # a meter that sends its three phases only
                    values[net] = sum(phases)
                elif values.get("energy_export_kwh") == 0 and values.get("power_absolute_w") is not None:
                    values[net] = values["power_absolute_w"]  # it has no sign, but nothing was ever exported
        phases.append(values.get(net))
