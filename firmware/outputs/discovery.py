"""Home Assistant's MQTT discovery: a small retained message for each entity, built one at a time."""

import asyncio

from micropython import const

from firmware.runtime import storage

if False:  # types only
    from firmware.hub import Hub

_TRIES = const(3)  # a broker may hang up on each, if it forbids these topics
_ENTITIES_A_TURN = const(8)


async def announce(hub: "Hub", expiry: int, everything: bool) -> None:
    """Publish what is new, or everything, and remove what no longer applies."""
    news = await _update_list(hub, everything)
    while news:
        async with hub.queue:
            news = await _publish_some(hub, news, expiry)


async def _update_list(hub: "Hub", everything: bool) -> str:
    """Returns the entities that are to be published."""
    from firmware.outputs.entities import plan

    async with hub.queue:
        saved, wanted = plan(hub)
    moved = saved["prefix"] != wanted["prefix"]
    if not await _remove(hub, saved, "" if moved else wanted["entities"]):
        return ""  # the next connection starts over
    if wanted != saved:
        storage.save("discovery", wanted)
    if everything or moved:
        return wanted["entities"]
    return "".join(word + " " for word in wanted["entities"].split() if word + " " not in saved["entities"])


async def _publish_some(hub: "Hub", entities: str, expiry: int) -> str:
    """Returns the others, or nothing if the broker has gone."""
    from firmware.outputs.entity import config_text
    from meterport.fields import describe

    *batch, others = entities.split(" ", _ENTITIES_A_TURN)
    kinds = [describe(entity.partition("/")[2]) for entity in batch]
    for entity, (unit, kind) in zip(batch, kinds):
        config = config_text(hub, entity, _key(entity), unit, kind, expiry)
        if not await _publish(hub, hub.settings["homeassistant.prefix"], entity, config):
            return ""
    return others


async def withdraw(hub: "Hub") -> None:
    """Waits for the broker: stopping the part in mid-message has itself ended the connection."""
    from firmware.outputs.entities import load

    tries = _TRIES
    while tries and hub.settings["mqtt.host"] and not hub.settings["homeassistant.enabled"]:
        if hub.broker:
            if await _remove(hub, load(), ""):
                return storage.remove("discovery")
            tries -= 1
        await asyncio.sleep(1)


async def _remove(hub: "Hub", saved: dict, kept: str) -> bool:
    for entity in saved["entities"].split():
        if entity + " " not in kept and not await _publish(hub, saved["prefix"], entity, ""):
            return False
    return True


def _key(entity: str) -> str:
    return entity.replace("state/", "").replace("/", "_")


async def _publish(hub: "Hub", prefix: str, entity: str, payload: str) -> bool:
    topic = "%s/sensor/%s/%s/config" % (prefix, hub.name, _key(entity))
    return hub.broker is not None and await hub.broker.publish(topic, payload, True)
