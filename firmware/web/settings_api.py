"""Reads and changes the settings. A secret that is set reads as null, and null leaves it as it is."""

import json

if False:  # types only
    from collections.abc import Iterator

    from firmware.web.request import Request


async def show(request: "Request") -> None:
    from firmware.settings import table

    secrets = table.secrets()
    settings = request.hub.settings
    visible = {key: None if value and key in secrets else value for key, value in settings.items()}
    await request.send_json(visible)


async def change(request: "Request") -> None:
    from firmware.settings import table
    from firmware.web.body import read_object

    changes = await read_object(request)
    hub = request.hub
    for key in table.secrets():
        if key in changes and changes[key] is None:
            del changes[key]
    if hub.settings["admin.password"] or "admin.password" in changes:
        errors = hub.change_settings(changes)
    else:
        errors = {"admin.password": "must be set first"}
    await request.send_json({"errors": errors} if errors else {"saved": True}, 400 if errors else 200)


async def form(request: "Request") -> None:
    await request.send(200, "application/json", _rows(request.hub.settings))


def _beyond_this_chip() -> "list[str]":
    """How the keys begin that are of no use here. S1 needs about as much room as TLS."""
    from firmware.hardware import pins
    from firmware.runtime.memory.budget import has_room_for_tls

    starts = [] if "aux_rx" in pins.PINS[pins.chip()] else ["s1.", "modem.", "pins.aux"]
    return starts if has_room_for_tls() else starts + ["s1.", "mqtt.ca"]


def _rows(settings: dict) -> "Iterator[str]":
    from firmware.settings import table

    beyond = _beyond_this_chip()
    lead = "["
    for row in table.rows():
        described = dict(zip(("key", "default", "kind", "limit", "help"), row))
        described["secret"] = row[2] in table.SECRET_KINDS
        # What is on can always be turned off.
        described["offered"] = settings[row[0]] != row[1] or not any(map(row[0].startswith, beyond))
        yield lead + json.dumps(described)
        lead = ","
    yield "]"
