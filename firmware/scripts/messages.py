"""A script's MQTT messages. A topic lies under the dongle's own, unless it begins with a slash."""

import asyncio

from micropython import const

if False:  # types only
    from collections.abc import Awaitable
    from typing import Any

    from firmware.hub import Hub

_LONGEST_TOPIC = const(120)
_LONGEST_PAYLOAD = const(1000)
_FIRST_CONNECTION_S = const(60)
_LOOK_MS = const(200)
_FIRMWARES_LEAVES = ("state", "history", "availability", "status", "price", "capacity", "s1", "scripts")


def full_topic(hub: "Hub", topic: str) -> str:
    return topic[1:] if topic.startswith("/") else hub.topic(topic)


def check_topic(hub: "Hub", topic: str) -> None:
    """A broker hangs up on a bad one, and the readings share that connection."""
    if not topic.strip("/") or len(topic.encode()) > _LONGEST_TOPIC:
        raise ValueError("a topic has 1 to %d bytes" % _LONGEST_TOPIC)
    if any(letter in "+#" or letter < " " or "\x7f" <= letter <= "\x9f" for letter in topic):
        raise ValueError("a topic may not hold +, # or a control character")
    full = full_topic(hub, topic) + "/"
    taken = [hub.topic(leaf) for leaf in _FIRMWARES_LEAVES]
    taken += [prefix + "/status" for prefix in ("homeassistant", hub.settings["homeassistant.prefix"])]
    if any(full.startswith(start + "/") for start in taken):
        raise ValueError("the firmware uses the topic " + topic)


def prepare_message(hub: "Hub", topic: str, payload: "Any", retain: bool) -> "Awaitable[bool]":
    """Raises at once, so that the error has the script's line."""
    from firmware.scripts.plain import as_bytes

    check_topic(hub, topic)
    data = as_bytes(payload)
    if len(data) > _LONGEST_PAYLOAD:
        raise ValueError("a message may be at most %d bytes" % _LONGEST_PAYLOAD)
    return _send(hub, topic, data, bool(retain))


async def _send(hub: "Hub", topic: str, data: bytes, retain: bool) -> bool:
    while not hub.broker and hub.settings["mqtt.host"] and hub.uptime < _FIRST_CONNECTION_S:
        await asyncio.sleep_ms(_LOOK_MS)  # a script starts before the broker is reached
    await hub.power.pace(len(data) + _LONGEST_PAYLOAD)
    return hub.broker is not None and await hub.broker.publish(full_topic(hub, topic), data, retain)
