"""Which parts there are, and when each is on. In memory only while they are being arranged."""

import asyncio

from micropython import const

from firmware.runtime.lazy import borrow
from firmware.runtime.memory import has_room
from firmware.runtime.resets import change_notes
from firmware.runtime.room import turn
from firmware.runtime.supervisor import Job

if False:  # types only
    from firmware.hub import Hub

# A row is a part's name, module and class, the settings that it needs, and the groups that it follows.
# It is on when all that it needs is set, and is built anew when something that it follows changes.
# Events reach the parts in this order.
PARTS = (
    ("guard", "firmware.meter.guard", "Guard", (), ("meter",)),
    ("meter", "firmware.meter.port", "Meter", (), ("meter", "time")),
    ("wifi", "firmware.net.wifi", "Wifi", (), ()),
    ("panel", "firmware.hardware.panel", "Panel", (), ()),
    ("modem", "firmware.net.modem", "Modem", ("modem.apn",), ("modem",)),
    ("time", "firmware.net.ntp", "NetworkTime", ("time.server",), ("time",)),
    ("mqtt", "firmware.mqtt.client", "Client", ("mqtt.host",), ("mqtt",)),
    ("publisher", "firmware.mqtt.publisher", "Publisher", ("mqtt.host",), ()),
    ("journal", "firmware.journal.outbox", "Outbox", ("mqtt.host",), ()),
    ("quarters", "firmware.journal.quarters", "Quarters", (), ()),
    ("web", "firmware.web.server", "Server", (), ()),
    ("update", "firmware.update.state", "Update", (), ()),
    (
        "homeassistant",
        "firmware.outputs.homeassistant",
        "HomeAssistant",
        ("mqtt.host", "homeassistant.enabled"),
        ("homeassistant", "capacity"),
    ),
    ("metrics", "firmware.outputs.metrics", "Metrics", ("metrics.enabled",), ()),
    ("raw", "firmware.outputs.raw", "RawTcp", ("raw.port",), ("raw",)),
    ("modbus", "firmware.outputs.modbus", "Modbus", ("modbus.port",), ("modbus",)),
    ("shelly", "firmware.outputs.shelly", "Shelly", ("shelly.port",), ("shelly",)),
    (
        "capacity",
        "firmware.outputs.capacity",
        "Capacity",
        ("capacity.region",),
        ("capacity", "meter", "time"),
    ),
    ("s1", "firmware.meter.s1", "S1", ("s1.enabled",), ("time",)),
)
# These are left out if the heaps have no room for them, the last one first; see shedding.py.
# MQTT counts only with TLS.
_EXTRAS = ("modem", "mqtt", "raw", "modbus", "shelly", "capacity", "s1")
_ANSWER_S = const(5)
# What a new decoder needs for its first message.
_TELEGRAM_ROOM = const(11_000)
_PUSH_ROOM = const(18_000)


async def arrange(hub: "Hub", changed: "list[str]") -> None:
    """Start, stop and rebuild parts until they match the settings, of which these keys have changed."""
    settings, groups = hub.settings, [key.split(".")[0] for key in changed]
    if reason := _reason_to_restart(hub, changed, groups):
        for _ in range(_ANSWER_S):  # the answer to whoever changed the setting leaves first
            was_answering = turn.locked()
            await asyncio.sleep(1)
            if not was_answering:
                break
        change_notes({"left_out": []})
        hub.restart(reason)
    if "shelly.port" in changed:
        hub.power.retune()
    running = {job.name: job for job in hub.jobs}
    before, wanted = list(running), []
    for name, _, _, needs, follows in PARTS:
        on = all(settings[key] not in ("", 0, "off") for key in needs)
        if name in running and (not on or any(group in groups for group in follows)):
            await running.pop(name).close()
        if on:
            wanted.append(name)
    extras = [name for name in _EXTRAS if name in wanted and (name != "mqtt" or settings["mqtt.ca"])]
    had_extras = any(name in before and name not in running for name in _EXTRAS)
    shedding = borrow("firmware.runtime.shedding") if extras or had_extras else None
    unfit = shedding.unfit(extras) if shedding and not before else ()
    hub.jobs = [running.get(name) or Job(hub, name) for name in wanted]
    classes = {name: (module, kind) for name, module, kind, _, _ in PARTS}
    for job in hub.jobs:
        if shedding and job.name in unfit:
            shedding.leave_out(job)
        elif job.name not in running:
            job.start(*classes[job.name])
    if shedding:
        shedding.start_watch(hub, extras, list(running))


def _reason_to_restart(hub: "Hub", changed: "list[str]", groups: "list[str]") -> str:
    if "s1.enabled" in changed:  # it needs another clock speed, and an unbroken heap for its buffers
        return "S1 was turned on or off"
    if any(key.startswith("pins.") for key in changed):  # only a reset lets go of the old ones
        return "the pins were changed"
    if "mqtt.ca" in changed and hub.settings["mqtt.ca"] and not hub.ask("uses_tls"):
        if borrow("firmware.runtime.budget").needs_restart_for_tls():
            return "to make room for TLS"
    if "meter" in groups or "time" in groups:  # the meter's part is built anew, while a browser is open
        if hub.reading and not has_room(_TELEGRAM_ROOM if hub.reading.protocol == "dsmr" else _PUSH_ROOM):
            return "to make room for the meter's new settings"
    return ""
