"""The calls that try something before it is saved: a Wi-Fi network, and a broker."""

import json

from micropython import const

from firmware.part import Refusal

if False:  # types only
    from firmware.hub import Hub
    from firmware.net.station import Station
    from firmware.web.request import Request

_MAX_NETWORKS = const(20)


def _wifi(request: "Request") -> "Station":
    wifi = request.hub.ask("radio")
    if wifi is None:
        raise Refusal(503, "the radio is still starting", "Retry-After: 2\r\n")
    if portal := request.hub.ask("open_portal"):
        portal.note_use()
    return wifi


def _idle_wifi(request: "Request") -> "Station":
    wifi = _wifi(request)
    if wifi.trial:
        raise Refusal(409, "still trying a network", "")
    return wifi


async def _read_changes(request: "Request") -> dict:
    """Null leaves a setting as it is."""
    from firmware.web.body import read_object

    return {key: value for key, value in (await read_object(request)).items() if value is not None}


async def _refuse_faults(request: "Request", errors: dict, settings: dict, needed: str) -> bool:
    """True if there were complaints, which have then been sent."""
    if not settings[needed]:
        errors.setdefault(needed, "must not be empty")
    if errors:
        await request.send_json({"errors": errors}, 400)
    return bool(errors)


async def networks(request: "Request") -> None:
    """The strongest of each name, strongest first."""
    listed: "list[dict]" = []
    for name, _, _, signal, security, _ in sorted(await _idle_wifi(request).scan(), key=lambda ap: -ap[3]):
        try:
            ssid = name.decode()
        except UnicodeError:
            continue  # the settings could not hold it
        if ssid and len(listed) < _MAX_NETWORKS and all(ssid != other["ssid"] for other in listed):
            listed.append({"ssid": ssid, "signal_dbm": signal, "open": security == 0})
    await request.send(200, "application/json", (json.dumps(listed),))


async def join(request: "Request") -> None:
    """Any other settings in the body are saved along with the network, or not at all.

    Answers before it tries: joining moves the set-up network to another channel, or leaves this one.
    """
    from firmware.settings.store import review

    changes, saved = await _read_changes(request), request.hub.settings
    accepted, errors = review(saved, changes)
    settings = dict(saved, **accepted)
    if not await _refuse_faults(request, errors, settings, "wifi.ssid"):
        wifi = _idle_wifi(request)
        await request.send_json({"trying": True}, 202)
        wifi.try_network(settings, changes)


async def progress(request: "Request") -> None:
    wifi = _wifi(request)
    described = wifi.describe(bool(request.hub.ask("open_portal")))
    await request.send_json(dict(described, trying=bool(wifi.trial), trial_problem=wifi.trial_problem))


async def test_broker(request: "Request") -> None:
    hub = request.hub
    _wifi(request)
    settings, errors = _broker_settings(hub.settings, await _read_changes(request))
    if await _refuse_faults(request, errors, settings, "mqtt.host"):
        return
    problem = "The dongle is not on a network yet. Join one first."
    if hub.links:
        hub.emit("on_broker_test", bool(settings["mqtt.ca"]))
        try:
            problem = await _try_broker(hub, settings)
        finally:
            hub.emit("on_broker_test", False)
    await request.send_json({"connected": not problem, "problem": problem})


def _broker_settings(saved: dict, changes: dict) -> "tuple[dict, dict]":
    """As they would be after these changes, and complaints by key."""
    from firmware.settings.store import accept

    accepted, errors = accept({key: changes[key] for key in changes if key.startswith("mqtt.")}, saved)
    errors.update({key: "does not belong here" for key in changes if not key.startswith("mqtt.")})
    return {key: accepted.get(key, saved[key]) for key in saved if key.startswith("mqtt.")}, errors


async def _try_broker(hub: "Hub", settings: dict) -> str:
    """Returns what is wrong, or nothing."""
    from firmware.mqtt.causes import DENIED, advice
    from firmware.mqtt.connection import Connection

    connection = Connection(settings, hub.name + "-test")  # the same id would oust the real connection
    try:
        if await connection.open() and settings["mqtt.check_delivery"]:
            topic = "%s/%s/test" % (settings["mqtt.prefix"], settings["mqtt.id"] or hub.id)
            await connection.subscribe(topic)
            await connection.publish(topic, b"test")
        if connection.denies():
            return DENIED
        cause, has_time = connection.cause, bool(hub.clock.source)
        return cause and advice(cause, settings, connection.reached, connection.stood, has_time)
    finally:
        connection.close()
