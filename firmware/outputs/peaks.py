"""Books closed periods, and works out the month's figures by the region's rules.

A peak is [name, watts], named after its local month ("2026-11") or day ("2026-11-03").
"""

from micropython import const

from firmware.runtime import storage
from meterport.timestamps import to_text

if False:  # types only
    from typing import Any

    from firmware.hub import Hub
    from firmware.outputs.demand import Demand
    from meterport.reading import Reading
    from meterport.timestamps import Zone

_FORMAT = const(1)
_MAX_KEPT = const(16)
_MONTH = const(7)  # characters of a timestamp


def load(settings: "dict[str, Any]", demand: "Demand") -> "dict[str, Any]":
    """Each region has a file of its own, so trying the other one loses nothing."""
    region = settings["capacity.region"]
    fresh = {"version": _FORMAT, "region": region, "peaks": [], "peak_at": None, "demand": {}}
    saved = storage.load(region, fresh)
    state = saved if saved["version"] == _FORMAT else fresh
    for name, value in state.pop("demand").items():
        setattr(demand, name, value)
    return state


def book(
    hub: "Hub", state: dict, demand: "Demand", zone: "Zone", reading: "Reading | None"
) -> "dict[str, Any]":
    """Enters the closed periods in `state`, and returns the month's figures."""
    from firmware.outputs import flanders, norway

    rules = flanders if state["region"] == "flanders" else norway
    peaks = dict(state["peaks"])
    for start, watts in demand.closed:
        name = _timestamp(zone, start)[: rules.NAME_LENGTH]
        if all(watts > peaks[other] for other in peaks if other[:_MONTH] == name[:_MONTH]):
            state["peak_at"] = _timestamp(zone, start + demand.length)
        peaks[name] = max(watts, peaks.get(name, 0))
    today = _timestamp(zone, demand.start)[: rules.NAME_LENGTH]
    last = state.get("booked_at", demand.start if peaks else 0)
    if demand.start - last > 2 * demand.length:  # the dongle is new, or was off
        state["gap_in"] = today[:_MONTH]
    state["booked_at"] = demand.start
    # A meter with the wrong date also has the wrong months.
    if reading and state["region"] == "flanders" and not reading.text("meter_timestamp"):
        if flanders.take_meters_own(peaks, today, reading, hub.json):
            state["peak_at"], state["gap_in"] = reading.text("peak_demand_import_timestamp"), ""
    counted = rules.select(peaks, today)
    figures = rules.figures(counted, today, hub.settings)
    if state.get("gap_in") == today[:_MONTH]:
        figures["month_partial"] = True
    this_month = [watts for name, watts in counted if name[:_MONTH] == today[:_MONTH]]
    if this_month:
        figures["peak_w"] = max(this_month)
        if state["peak_at"]:
            figures["peak_timestamp"] = state["peak_at"]
    # One message with a wrong date must not wipe the books: they are cleared out only by the
    # orderly close of a period.
    orderly = any(start + demand.length == demand.start for start, _ in demand.closed)
    state["peaks"] = counted if orderly else sorted(peaks.items())[-_MAX_KEPT:]
    demand.closed = []
    return figures


def _timestamp(zone: "Zone", utc: int) -> str:
    return to_text((utc, zone.offset(utc)))
