"""The small `status` topic, which Home Assistant's diagnostic entities read."""

import json

if False:  # types only
    from firmware.hub import Hub


async def publish(hub: "Hub") -> None:
    await hub.send("status", _summary(hub.status()))


def _summary(status: dict) -> str:
    found = {name: status[name] for name in ("uptime_s", "memory_free", "power_mode")}
    for name, part, key in (
        ("system_memory_free", "memory", "system_free"),
        ("signal_dbm", "wifi", "signal_dbm"),
        ("crc_errors", "meter", "crc_errors"),
        ("held_values", "guard", "held"),
    ):
        found[name] = status.get(part, {}).get(key)
    return json.dumps({name: value for name, value in found.items() if value is not None})
