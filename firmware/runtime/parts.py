"""Which parts there are, and when each is on. Events reach them in this order."""

if False:  # types only
    from collections.abc import Callable

    from firmware.hub import Hub
    from firmware.part import Part

    Build = Callable[[Hub], Part]
    Keys = tuple[str, ...]

PARTS: "list[tuple[str, Keys, Keys, Build]]" = []


def part(name: str, needs: "Keys" = (), follows: "Keys" = ()) -> "Callable[[Build], Build]":
    """A part is on while every setting that it needs is set, and every folder that it needs exists.

    It is built anew when a setting changes in a group that it follows, as `meter.key` is in `meter`.
    """

    def add(build: "Build") -> "Build":
        PARTS.append((name, needs, follows, build))
        return build

    return add


@part("guard", follows=("meter",))
def guard(hub: "Hub") -> "Part":
    from firmware.meter.guard import Guard

    return Guard(hub)


@part("meter", follows=("meter",))
def meter(hub: "Hub") -> "Part":
    from firmware.meter.port import Meter

    return Meter(hub)


@part("wifi")
def wifi(hub: "Hub") -> "Part":
    from firmware.net.wifi import Wifi

    return Wifi(hub)


@part("panel")
def panel(hub: "Hub") -> "Part":
    from firmware.hardware.panel import Panel

    return Panel(hub)


@part("modem", needs=("modem.apn",), follows=("modem",))
def modem(hub: "Hub") -> "Part":
    from firmware.net.modem import Modem

    return Modem(hub)


@part("time", needs=("time.server",), follows=("time",))
def network_time(hub: "Hub") -> "Part":
    from firmware.net.ntp import NetworkTime

    return NetworkTime(hub)


@part("mqtt", needs=("mqtt.host",), follows=("mqtt",))
def mqtt(hub: "Hub") -> "Part":
    from firmware.mqtt.client import Client

    return Client(hub)


@part("publisher", needs=("mqtt.host",))
def publisher(hub: "Hub") -> "Part":
    from firmware.mqtt.publisher import Publisher

    return Publisher(hub)


@part("journal", needs=("mqtt.host",))
def journal(hub: "Hub") -> "Part":
    from firmware.journal.outbox import Outbox

    return Outbox(hub)


@part("quarters")
def quarters(hub: "Hub") -> "Part":
    from firmware.journal.quarters import Quarters

    return Quarters(hub)


@part("web")
def web(hub: "Hub") -> "Part":
    from firmware.web.server import Server

    return Server(hub)


@part("update")
def update(hub: "Hub") -> "Part":
    from firmware.update.trial import Update

    return Update(hub)


@part("homeassistant", needs=("mqtt.host", "homeassistant.enabled"), follows=("homeassistant", "capacity"))
def homeassistant(hub: "Hub") -> "Part":
    from firmware.outputs.homeassistant import HomeAssistant

    return HomeAssistant(hub)


@part("metrics", needs=("metrics.enabled",))
def metrics(hub: "Hub") -> "Part":
    from firmware.outputs.metrics import Metrics

    return Metrics(hub)


@part("raw", needs=("raw.port",), follows=("raw",))
def raw(hub: "Hub") -> "Part":
    from firmware.outputs.raw import RawTcp

    return RawTcp(hub)


@part("modbus", needs=("modbus.port",), follows=("modbus",))
def modbus(hub: "Hub") -> "Part":
    from firmware.outputs.modbus import Modbus

    return Modbus(hub)


@part("shelly", needs=("shelly.port",), follows=("shelly",))
def shelly(hub: "Hub") -> "Part":
    from firmware.outputs.shelly import Shelly

    return Shelly(hub)


@part("capacity", needs=("capacity.region",), follows=("capacity", "meter", "time"))
def capacity(hub: "Hub") -> "Part":
    from firmware.outputs.capacity import Capacity

    return Capacity(hub)


@part("s1", needs=("s1.enabled",), follows=("time",))
def s1(hub: "Hub") -> "Part":
    from firmware.meter.s1 import S1

    return S1(hub)


@part("scripts", needs=("/data/scripts",), follows=("idle_scripts",))
def scripts(hub: "Hub") -> "Part":
    from firmware.scripts.idle import Idle, are_all_off
    from firmware.scripts.runner import Scripts

    return Idle(hub) if are_all_off() else Scripts(hub)
