"""Works out what a meter leaves out: the totals of its tariffs, and net power.

`values` are a reading's, and `unreadable` names the fields that the meter sent in a form that could not be
read. What lacks one of its parts stays absent.
"""

from meterport.numbers import LIMIT

if False:  # types only
    from typing import Any

ANY_TARIFF = "_tariff"  # among the unreadable: an object that may have been any tariff's register

# A total, how the names of its tariffs start, and the first of them.
_REGISTERS = (
    ("energy_import_kwh", "energy_import_t", "energy_import_t1_kwh"),
    ("energy_export_kwh", "energy_export_t", "energy_export_t1_kwh"),
    ("reactive_energy_import_kvarh", "reactive_energy_import_t", "reactive_energy_import_t1_kvarh"),
    ("reactive_energy_export_kvarh", "reactive_energy_export_t", "reactive_energy_export_t1_kvarh"),
)
FLOWS = (
    ("power_l1_w", "power_import_l1_w", "power_export_l1_w"),
    ("power_l2_w", "power_import_l2_w", "power_export_l2_w"),
    ("power_l3_w", "power_import_l3_w", "power_export_l3_w"),
    ("power_w", "power_import_w", "power_export_w"),
)


def add_up_tariffs(values: "dict[str, Any]", order: "list[str]", unreadable: "list[str]") -> None:
    """`order` has the names as the table does, so a register's tariffs follow one another."""
    if ANY_TARIFF in unreadable:
        return
    for total, start, first in _REGISTERS:
        if values.get(first) is None or values.get(total) is not None:
            continue
        if unreadable and [name for name in unreadable if name.startswith(start) and not values.get(name)]:
            continue
        at = order.index(first)
        amount = 0
        while at < len(order) and order[at].startswith(start):
            amount += values[order[at]] or 0
            at += 1
        if abs(amount) < LIMIT:
            values[total] = amount
            if "energy_absolute_kwh" in values or "kvarh" in total:
                from meterport.quadrants import check_total

                check_total(values, total, first)


def add_net_power(values: "dict[str, Any]", unreadable: "list[str]") -> None:
    phases: "list[Any]" = []
    for net, imported, exported in FLOWS:
        if values.get(net) is None:
            power = values.get(imported)
            if power is not None and (exported not in unreadable or values.get(exported) is not None):
                power -= values.get(exported) or 0  # a meter without export signs its import
                values[net] = power if abs(power) < LIMIT else None
            elif power is None and len(phases) == 3 and None not in phases and imported not in unreadable:
                values[net] = sum(phases)  # a meter that sends its three phases only
        phases.append(values.get(net))
