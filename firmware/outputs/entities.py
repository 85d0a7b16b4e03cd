"""Which entities Home Assistant should have.

An entity is named "topic/member", such as "state/power_w". Those that were announced are kept in
flash, because a field that is absent now may come back, and only a list can tell what to remove.
The list is one text, with a space after each entity and the meter's numbers first. Those of derived.py come
after the diagnostics, where a release that does not know them removes them.
"""

from micropython import const

from firmware.runtime import storage

if False:  # types only
    from firmware.hub import Hub
    from meterport.reading import Reading

_FORMAT = const(1)

_DIAGNOSTICS = (
    "status/uptime_s status/memory_free status/system_memory_free status/power_mode "
    "status/signal_dbm status/crc_errors status/held_values "
)
_CAPACITY = (
    "capacity/average_w capacity/forecast_w capacity/limit_w capacity/headroom_w "
    "capacity/peak_w capacity/billing_w capacity/warning "
)
_TEXT = "state/text_message "
_FAILURE = "state/last_power_failure state/last_power_failure_duration_s "
_RANK = "price/hour_rank price/cheap_hour "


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
    before = saved["entities"] if saved["meter_id"] in (None, meter_id) else ""  # or it was another meter's
    numbers = before[: max(0, before.find("status/"))]
    names = reading.names() if reading else ()
    numbers += "".join(["state/%s " % name for name in names if "state/%s " % name not in numbers])
    words = [numbers, _DIAGNOSTICS] + _derived(reading, numbers, before)
    if region != "off":
        words += [_CAPACITY, "capacity/step " if region == "norway" else ""]
    words += ["price/%s " % name for name in prices()["names"]]
    if "price/spot_per_kwh " in words:
        words.append(_RANK)
    wanted = {"version": _FORMAT, "prefix": hub.settings["homeassistant.prefix"], "id": hub.mqtt_id()}
    return saved, dict(wanted, meter_id=meter_id, entities="".join(words))


def _derived(reading: "Reading | None", numbers: str, before: str) -> "list[str]":
    """The breaker and each valve in words, the text message and the last power failure."""
    words = [entity.rpartition("_")[0] + " " for entity in numbers.split() if entity.endswith("_state")]
    # A P1 meter's entity is there before its first message, so that an automation can wait for one.
    if _TEXT in before or reading and (reading.protocol == "dsmr" or reading.text("text_message")):
        words.append(_TEXT)
    if _FAILURE in before or reading and reading.values.get("power_failure_log"):
        words.append(_FAILURE)
    return words
