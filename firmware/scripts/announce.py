"""Tells the broker of the scripts: the state of each, what it listens to, and its entities' discovery."""

import json

from firmware.scripts.script import RUNNING

if False:  # types only
    from collections.abc import Callable, Iterator
    from typing import Any

    from firmware.hub import Hub
    from firmware.scripts.script import Script

    Listener = Callable[[str, int], Callable[[bytes], None]]


async def announce(
    hub: "Hub", scripts: "list[Script]", retained: "dict[str, str]", listener: "Listener"
) -> bool:
    """`retained` has, by topic, the script that an earlier message was about. False if the broker left."""
    from firmware.mqtt.connection import LONGEST_INCOMING
    from firmware.scripts.messages import full_topic

    broker: "Any" = hub.broker
    # One that has stopped may not have come as far as naming its entities.
    stopped = [script.name for script in scripts if script.state != RUNNING]
    stale = {topic for topic, name in retained.items() if name not in stopped}
    for script in scripts:
        # Only once for each, or the broker would repeat a retained message.
        for topic in [topic for topic in script.listeners if topic not in script.subscribed]:
            full = full_topic(hub, topic)
            if await broker.subscribe(full, listener(topic, LONGEST_INCOMING - 2 - len(full.encode()))):
                script.subscribed.append(topic)
        for topic, payload in _messages(hub, script):
            retained[topic] = script.name
            stale.discard(topic)
            await broker.publish(topic, payload, True)
        for entity in script.entities:
            retained[hub.topic(entity.leaf)] = script.name
            stale.discard(hub.topic(entity.leaf))
            entity.sent = None
    for topic in stale:
        if await broker.publish(topic, b"", True):
            del retained[topic]
    return not broker.cause


def _messages(hub: "Hub", script: "Script") -> "Iterator[tuple[str, str]]":
    from firmware.scripts.files import is_name

    if is_name(script.name):
        yield hub.topic("scripts/" + script.name), script.state
    for entity in script.entities if hub.settings["homeassistant.enabled"] else ():
        yield _discovery(hub, script, entity)


def _discovery(hub: "Hub", script: "Script", entity: "Any") -> "tuple[str, str]":
    device, key = "p1dongle-" + hub.mqtt_id(), "script_%s_%s" % (script.name, entity.key)
    runs = "{{ 'online' if value == '%s' else 'offline' }}" % RUNNING
    config = {
        "unique_id": "%s_%s" % (device, key),
        "state_topic": hub.topic(entity.leaf),
        "availability": [
            {"topic": hub.topic("availability")},
            {"topic": hub.topic("scripts/" + script.name), "value_template": runs},
        ],
        "availability_mode": "all",
        "device": {"identifiers": [device], "name": device},
    }
    if entity.platform == "switch":
        config["command_topic"] = hub.topic(entity.leaf + "/set")
    config.update(entity.options)
    topic = "%s/%s/%s/%s/config" % (hub.settings["homeassistant.prefix"], entity.platform, device, key)
    return topic, json.dumps(config)
