"""Which entities Home Assistant should have.

An entity is named "topic/member", such as "state/power_w". Those that were announced are kept in
flash, because a field that is absent now may come back, and only a list can tell what to remove.
The list is one text, with a space after each entity and the meter's fields first.
"""

from micropython import const

from firmware.runtime import storage

if False:  # types only
    from firmware.hub import Hub

_FORMAT = const(1)

_DIAGNOSTICS = (
    "status/uptime_s status/memory_free status/system_memory_free status/power_mode "
    "status/signal_dbm status/crc_errors status/held_values "
)
_CAPACITY = (
    "capacity/average_w capacity/forecast_w capacity/limit_w capacity/headroom_w "
    "capacity/peak_w capacity/billing_w capacity/warning "
)


def load(hub: "Hub") -> dict:
    fresh = {"version": _FORMAT, "prefix": "", "meter_id": None, "entities": ""}
    saved = storage.load("discovery", fresh)
    saved = saved if saved["version"] == _FORMAT else fresh
    saved.setdefault("id", hub.id)  # earlier releases had no other
    return saved


def prices() -> dict:
    """Which members the `price` topic has; see prices/current.py."""
    return storage.load("price", {"version": _FORMAT, "currency": "", "names": []})


def plan(hub: "Hub") -> "tuple[dict, dict]":
    """What was announced, and what should be."""
    saved = load(hub)
    reading, region = hub.reading, hub.settings["capacity.region"]
    meter_id = reading and reading.meter_id or saved["meter_id"]
    entities = ""
    if saved["meter_id"] in (None, meter_id):  # or else they were another meter's
        entities = saved["entities"][: max(0, saved["entities"].find("status/"))]
    names = reading.names() if reading else ()
    words = ["state/%s " % name for name in names if "state/%s " % name not in entities] + [_DIAGNOSTICS]
    if region != "off":
        words += [_CAPACITY, "capacity/step " if region == "norway" else ""]
    words += ["price/%s " % name for name in prices()["names"]]
    entities = "".join([entities] + words)
    wanted = {"version": _FORMAT, "prefix": hub.settings["homeassistant.prefix"], "id": hub.mqtt_id()}
    return saved, dict(wanted, meter_id=meter_id, entities=entities)
