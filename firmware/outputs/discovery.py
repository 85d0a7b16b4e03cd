"""Home Assistant's MQTT discovery: a small retained message for each entity, built one at a time."""

import asyncio

from micropython import const

from firmware.runtime import storage

if False:  # types only
    from collections.abc import Callable

    from firmware.hub import Hub

_TRIES = const(3)  # a broker may hang up on each, if it forbids these topics
_ENTITIES_A_TURN = const(8)
_PROBE = "status/uptime_s"  # every dongle has it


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
    moved = _home(saved["prefix"], saved["id"]) != own_topics(hub)
    if not await _remove(hub, saved, "" if moved else wanted["entities"]):
        return ""  # the next connection starts over
    for leaf in ("availability", "price") if saved["id"] != wanted["id"] else ():  # they are retained
        await _publish(hub, "%s/%s/%s" % (hub.settings["mqtt.prefix"], saved["id"], leaf), "")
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
        if not await _publish(hub, _topic(own_topics(hub), entity), config):
            return ""
    return others


async def probe(hub: "Hub", expiry: int, on_heard: "Callable[[bytes], None]") -> None:
    """Asks for one entity's retained message, which comes only if the broker's access list lets it."""
    async with hub.queue:
        await _publish_some(hub, _PROBE + " ", expiry)
    if hub.broker:
        await hub.broker.subscribe(_topic(own_topics(hub), _PROBE), on_heard)


def denial(hub: "Hub") -> dict:
    """For the status."""
    topics = [own_topics(hub) + "#", hub.settings["homeassistant.prefix"] + "/status"]
    advice = "The broker does not pass discovery on. Let this user read and write %s, and read %s."
    return {"problem": advice % tuple(topics), "topics": topics}


async def withdraw(hub: "Hub") -> None:
    """Waits for the broker: stopping the part in mid-message has itself ended the connection."""
    from firmware.outputs.entities import load

    tries = _TRIES
    while tries and hub.settings["mqtt.host"] and not hub.settings["homeassistant.enabled"]:
        if hub.broker:
            if await _remove(hub, load(hub), ""):
                return storage.remove("discovery")
            tries -= 1
        await asyncio.sleep(1)


async def _remove(hub: "Hub", saved: dict, kept: str) -> bool:
    home = _home(saved["prefix"], saved["id"])
    for entity in saved["entities"].split():
        if entity + " " not in kept and not await _publish(hub, _topic(home, entity), ""):
            return False
    return True


def _key(entity: str) -> str:
    return entity.replace("state/", "").replace("/", "_")


def _home(prefix: str, mqtt_id: str) -> str:
    return "%s/sensor/p1dongle-%s/" % (prefix, mqtt_id)


def own_topics(hub: "Hub") -> str:
    """How they begin."""
    return _home(hub.settings["homeassistant.prefix"], hub.mqtt_id())


def _topic(home: str, entity: str) -> str:
    return home + _key(entity) + "/config"


async def _publish(hub: "Hub", topic: str, payload: str) -> bool:
    return hub.broker is not None and await hub.broker.publish(topic, payload, True)
