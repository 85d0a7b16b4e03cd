"""Which parts there are, and when each is on. In memory only while they are being arranged."""

import asyncio

from firmware.lazy import borrow
from firmware.supervisor import Job

if False:  # types only
    from collections.abc import Iterator

    from firmware.hub import Hub
    from firmware.part import Part

# A part is on when every setting it needs is set, and is built anew when a setting in a group that it
# follows changes. Events reach the parts in this order.
# name         class                                 needs                            follows
_PARTS = """
guard          meter.guard.Guard                     -                                meter
meter          meter.port.Meter                      -                                meter,time
wifi           net.wifi.Wifi                         -                                -
panel          panel.Panel                           -                                -
modem          net.modem.Modem                       modem.apn                        modem
time           net.ntp.NetworkTime                   time.server                      time
mqtt           mqtt.client.Client                    mqtt.host                        mqtt
publisher      mqtt.publisher.Publisher              mqtt.host                        -
journal        journal.outbox.Outbox                 mqtt.host                        -
quarters       journal.quarters.Quarters             -                                -
web            web.server.Server                     -                                -
homeassistant  outputs.homeassistant.HomeAssistant   mqtt.host,homeassistant.enabled  homeassistant,capacity
metrics        outputs.metrics.Metrics               metrics.enabled                  -
"""
# These are left out if the heap has no room for them; see shedding.py.
_EXTRAS = """
raw            outputs.raw.RawTcp                    raw.port                         raw
modbus         outputs.modbus.Modbus                 modbus.port                      modbus
shelly         outputs.shelly.Shelly                 shelly.port                      shelly
capacity       outputs.capacity.Capacity             capacity.region                  capacity,time
s1             meter.s1.S1                           s1.enabled                       time
"""


def _rows(*tables: str) -> "Iterator[list[str]]":
    return (line.split() for table in tables for line in table.strip().split("\n"))


def build(hub: "Hub", name: str) -> "Part":
    path = [row[1] for row in _rows(_PARTS, _EXTRAS) if row[0] == name][0]
    module, _, kind = ("firmware." + path).rpartition(".")
    return getattr(borrow(module), kind)(hub)


async def arrange(hub: "Hub") -> None:
    """Start, stop and rebuild parts until they match the settings."""
    groups = [key.split(".")[0] for key in hub.changed]
    if "s1" in groups:  # it needs another clock speed, and an unbroken heap for its buffers
        await asyncio.sleep(1)  # the answer to whoever changed the setting leaves first
        borrow("firmware.resets").change({"left_out": []})
        hub.restart("S1 was turned on or off")
    running = {job.name: job for job in hub.jobs}
    before, wanted = list(running), []
    for name, _, needs, follows in _rows(_PARTS, _EXTRAS):
        on = needs == "-" or all(hub.settings[key] not in ("", 0, "off") for key in needs.split(","))
        if name in running and (not on or any(group in groups for group in follows.split(","))):
            await running.pop(name).close()
        if on:
            wanted.append(name)
    extras = [row[0] for row in _rows(_EXTRAS) if row[0] in wanted or row[0] in before]
    shedding = borrow("firmware.shedding") if extras else None
    excuses = shedding.excuses(hub, extras) if shedding and not before else {}
    hub.jobs = [running.get(name) or Job(hub, name, excuses.get(name, "")) for name in wanted]
    if shedding:
        asyncio.create_task(shedding.watch(hub, extras, list(running)))
    del hub.changed[: len(groups)]
