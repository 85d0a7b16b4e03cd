"""What Home Assistant is told about one entity."""

import json

from firmware import VERSION

if False:  # types only
    from typing import Any

    from firmware.hub import Hub

# Only pairs that old and new releases both accept: kvarh and kVAh go without a class.
_CLASSES = {
    "kWh": "energy",
    "GJ": "energy",
    "W": "power",
    "var": "reactive_power",
    "VA": "apparent_power",
    "V": "voltage",
    "A": "current",
    "Hz": "frequency",
    "s": "duration",
}
_OWN_UNITS = {
    "memory_free": ("B", "data_size"),
    "system_memory_free": ("B", "data_size"),
    "signal_dbm": ("dBm", "signal_strength"),
}
_PLAIN = ("power_mode", "step", "warning", "hour_rank")


def config_text(hub: "Hub", entity: str, key: str, unit: str, kind: str, expiry: int) -> str:
    from firmware.outputs.derived import derive
    from firmware.outputs.entities import prices

    leaf, name = entity.split("/")
    device = "p1dongle-" + hub.mqtt_id()
    rises = kind in ("counter", "count") or name in ("crc_errors", "held_values")
    config: "dict[str, Any]" = {
        "name": _title(key if leaf == "capacity" else name, unit or name == "signal_dbm"),
        "unique_id": "%s_%s" % (device, key),
        "state_topic": hub.topic(leaf),
        # A member that one message lacks: a register keeps its value, and the rest become unknown.
        "value_template": "{{ value_json.%s | default(%s) }}" % (name, "''" if rises else "None"),
        "availability_topic": hub.topic("availability"),
        "device": {"identifiers": [device], "name": device, "model": "p1dongle", "sw_version": VERSION},
        "origin": {"name": "p1dongle"},
    }
    unit, device_class = _OWN_UNITS.get(name) or _unit_and_class(name, unit)
    if unit:
        config["unit_of_measurement"] = unit
    if device_class and leaf != "price":  # with the class of a kWh or a m³, newer releases drop a price
        config["device_class"] = device_class
    if leaf == "state" and kind in ("", "text") or name == "cheap_hour":  # no number of the message
        config.update(derive(name))
    elif kind != "state" and name not in _PLAIN:
        config["state_class"] = "total_increasing" if rises else "measurement"
    if leaf == "status" or kind == "count":
        config["entity_category"] = "diagnostic"
    if "_per_" in name:  # the Energy dashboard takes a price by its unit
        what, _, per = name.split("_")
        currency = prices()["currency"]
        config["name"] = _title(what + "_price", False)
        config["unit_of_measurement"] = currency + {"kwh": "/kWh", "m3": "/m³", "gj": "/GJ"}[per]
    elif leaf not in ("status", "price"):
        config["expire_after"] = expiry
    if kind == "counter":
        config["value_template"] = _register_template(hub, name)
    if name == "warning":
        # Not a binary sensor: older releases log a warning when they discover two platforms at once.
        config["value_template"] = "{{ {true: 'on', false: 'off'}.get(value_json.warning | default(None)) }}"
        config["options"] = ["on", "off"]
    return json.dumps(config)


def _register_template(hub: "Hub", name: str) -> str:
    """Home Assistant books every step of a register as use, so a new meter's entity carries on from the old.

    A reading from after a restart that this template does not know of yet leaves the entity as it is.
    """
    value = "value_json." + name
    offset = (hub.ask("register_offsets") or {}).get(name.replace("_estimate", ""))
    return "{{ %s if %s is defined and value_json.register_restarts | default(0) == %d else '' }}" % (
        "(%s + %d / 1000) | round(7)" % (value, offset) if offset else value,
        value,
        hub.ask("register_restarts") or 0,
    )


def _unit_and_class(name: str, unit: str) -> "tuple[str, str | None]":
    if unit == "m3":
        return "m³", name.split("_")[0]  # gas or water
    if name.startswith("power_factor"):
        return "", "power_factor"
    return unit, "enum" if name == "warning" else _CLASSES.get(unit)


def _title(name: str, ends_in_unit: object) -> str:
    """From voltage_thd_l1_pct, "Voltage THD L1"."""
    words = name.split("_")[: -1 if ends_in_unit else None]
    text = " ".join(word.upper() if word[1:].isdigit() or word in ("thd", "crc") else word for word in words)
    return text[0].upper() + text[1:]
