"""Home Assistant's MQTT discovery: a small retained message for each entity, built one at a time."""

import asyncio

from firmware.runtime import storage
from firmware.runtime.lazy import borrow

if False:  # types only
    from collections.abc import Iterator

    from firmware.hub import Hub

_TRIES = 3  # a broker may hang up on each, if it forbids these topics


async def announce(hub: "Hub", expiry: int, everything: bool) -> None:
    """Publish what is new, or everything, and remove what no longer applies."""
    saved, wanted = borrow("firmware.outputs.entities").plan(hub)
    moved = saved["prefix"] != wanted["prefix"]
    if not await _remove(hub, saved, "" if moved else wanted["entities"]):
        return  # the next connection starts over
    if wanted != saved:
        storage.save("discovery", wanted)
    told = "" if everything or moved else saved["entities"]
    del saved
    kinds = _describe(wanted["entities"])
    config_text = borrow("firmware.outputs.entity").config_text
    for entity in _words(wanted["entities"]):
        unit, kind = kinds.pop(0)
        if entity + " " not in told:
            config = config_text(hub, entity, _key(entity), unit, kind, expiry)
            if not await _publish(hub, wanted, entity, config):
                return


async def withdraw(hub: "Hub") -> None:
    """Waits for the broker: stopping the part in mid-message has itself ended the connection."""
    tries = _TRIES
    while tries and hub.settings["mqtt.host"] and not hub.settings["homeassistant.enabled"]:
        if hub.broker:
            if await _remove(hub, borrow("firmware.outputs.entities").load(), ""):
                return storage.remove("discovery")
            tries -= 1
        await asyncio.sleep(1)


async def _remove(hub: "Hub", saved: dict, kept: str) -> bool:
    for entity in _words(saved["entities"]):
        if entity + " " not in kept and not await _publish(hub, saved, entity, ""):
            return False
    return True


def _words(text: str) -> "Iterator[str]":
    """One at a time, because a list would take three times the heap while the broker is awaited."""
    at = 0
    while (end := text.find(" ", at)) > 0:
        yield text[at:end]
        at = end + 1


def _describe(entities: str) -> "list[tuple[str, str]]":
    """Each one's unit and kind."""
    from meterport.fields import describe

    return [describe(entity.partition("/")[2]) for entity in _words(entities)]


def _key(entity: str) -> str:
    return entity.replace("state/", "").replace("/", "_")


async def _publish(hub: "Hub", place: dict, entity: str, payload: str) -> bool:
    topic = "%s/sensor/%s/%s/config" % (place["prefix"], hub.name, _key(entity))
    return hub.broker is not None and await hub.broker.publish(topic, payload, True)
