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


async def _candidate(request: "Request", group: str) -> "dict | None":
    """The settings with that group's changes in the body. None once the complaints have been sent."""
    from firmware.settings import store
    from firmware.web.body import read_object

    changes = await read_object(request)
    saved = request.hub.settings
    errors = {key: "does not belong here" for key in changes if not key.startswith(group)}
    changes = {key: value for key, value in changes.items() if value is not None and key not in errors}
    accepted, complaints = store.accept(changes, saved)
    errors.update(complaints)
    settings = {key: accepted.get(key, saved[key]) for key in saved if key.startswith(group)}
    for key in "wifi.ssid", "mqtt.host":
        if settings.get(key) == "" and key not in errors:
            errors[key] = "must not be empty"
    if errors:
        await request.send_json({"errors": errors}, 400)
        return None
    return settings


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
    """Answers before it tries: joining moves the set-up network to another channel, or leaves this one."""
    settings = await _candidate(request, "wifi.")
    if settings:
        wifi = _idle_wifi(request)
        await request.send_json({"trying": True}, 202)
        wifi.try_network(settings["wifi.ssid"], settings["wifi.password"])


async def progress(request: "Request") -> None:
    wifi = _wifi(request)
    described = wifi.describe(bool(request.hub.ask("open_portal")))
    await request.send_json(dict(described, trying=bool(wifi.trial), trial_problem=wifi.trial_problem))


async def test_broker(request: "Request") -> None:
    hub = request.hub
    _wifi(request)
    settings = await _candidate(request, "mqtt.")
    if not settings:
        return
    problem = "The dongle is not on a network yet. Join one first."
    if hub.links:
        hub.emit("on_broker_test", bool(settings["mqtt.ca"]))
        try:
            problem = await _try_broker(hub, settings)
        finally:
            hub.emit("on_broker_test", False)
    await request.send_json({"connected": not problem, "problem": problem})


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
