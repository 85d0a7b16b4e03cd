"""Norwegian meters send short lists often and long ones seldom. This says what a new list leaves standing."""

from meterport.totals import FLOWS

if False:  # types only
    from typing import Any

_REACTIVE = None, "reactive_power_import_var", "reactive_power_export_var"


def find_carried(sent: "list[str]", old: "dict[str, Any]", new: "dict[str, Any]") -> "list[str]":
    """Of the fields that were `sent` before, those that the `new` ones neither replace nor contradict."""
    kept = [name for name in sent if name not in new and old.get(name) is not None]
    stale: "list[Any]" = []
    for flow in FLOWS + (_REACTIVE,):
        net, imported, exported = flow
        if net in new:
            stale += flow
        elif imported in new or exported in new:
            stale.append(net)
            if new.get(imported) or new.get(exported):  # power flows one way at a time
                stale += [name for name in flow if old.get(name or "")]
    before, now = _net_power(old), _net_power(new)
    if before and now and (before < 0) != (now < 0):  # it has turned, so the phases no longer add up to it
        for flow in FLOWS:
            stale += flow
    for name in kept:
        if name.endswith("port_kwh") or name.endswith("port_kvarh"):
            start = name[: name.rfind("_")] + "_t"
            if sum(new[other] or 0 for other in new if other.startswith(start)) > old[name]:
                stale.append(name)  # its tariffs have overtaken it
    return [name for name in kept if name not in stale]


def _net_power(values: "dict[str, Any]") -> int:
    net, imported, exported = FLOWS[-1]
    return values.get(net) or (values.get(imported) or 0) - (values.get(exported) or 0)
