"""Norwegian meters send short lists often and long ones seldom. This says what a new list leaves standing."""

from meterport.totals import FLOWS

if False:  # types only
    from typing import Any

_REACTIVE = "", "reactive_power_import_var", "reactive_power_export_var"


def carry_over(
    sent: "list[str]", old: "dict[str, Any]", values: "dict[str, Any]", unreadable: "list[str]"
) -> "list[str]":
    """Add to a new list's `values` the `old` ones that it neither replaces nor contradicts.

    Only fields that the meter has `sent` are carried, and none that were worked out. Gives those it now has.
    """
    new = [name for name in values if values[name] is not None or name in unreadable]
    kept = [name for name in sent if name not in new and old.get(name) is not None and name != "_clock"]
    stale: "list[str]" = []
    for flow in FLOWS + (_REACTIVE,):
        net, imported, exported = flow
        if net in new:
            stale += flow
        elif imported in new or exported in new:
            stale.append(net)
            if values.get(imported) or values.get(exported):  # power flows one way at a time
                stale += [name for name in flow if old.get(name)]
    before, now = _net_power(old), _net_power(values)
    if before and now and (before < 0) != (now < 0):  # it has turned, so the phases no longer add up to it
        for flow in FLOWS:
            stale += flow
    for name in kept:
        if name.endswith("port_kwh") or name.endswith("port_kvarh"):
            start = name[: name.rfind("_")] + "_t"
            if sum(values[other] or 0 for other in new if other.startswith(start)) > old[name]:
                stale.append(name)  # its tariffs have overtaken it
    kept = [name for name in kept if name not in stale]
    for name in kept:
        values[name] = old[name]
    return kept + new


def _net_power(values: "dict[str, Any]") -> int:
    net, imported, exported = FLOWS[-1]
    return values.get(net) or (values.get(imported) or 0) - (values.get(exported) or 0)
