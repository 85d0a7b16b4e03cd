"""The small `status` topic, which Home Assistant's diagnostic entities read."""

import json

if False:  # types only
    from firmware.hub import Hub

_PLAIN = ("uptime_s", "memory_free", "power_mode")
# A name here, and the part and the key that it has in /api/status.
_OF_PARTS = (
    ("system_memory_free", "memory", "system_free"),
    ("signal_dbm", "wifi", "signal_dbm"),
    ("crc_errors", "meter", "crc_errors"),
    ("held_values", "guard", "held"),
)


async def publish(hub: "Hub") -> None:
    await hub.send("status", _summary(hub))


def _summary(hub: "Hub") -> str:
    found = {}
    for member, report in hub.status_members():  # the whole status at once would take 4 KB
        if member in _PLAIN:
            found[member] = report
        for name, part, key in _OF_PARTS:
            if part == member and report.get(key) is not None:
                found[name] = report[key]
    return json.dumps(found)
