"""One attempt at a Wi-Fi network."""

import asyncio

import network
from micropython import const

from firmware.net.blocking import in_thread
from firmware.runtime.log import explain, log

if False:  # types only
    from firmware.hub import Hub
    from firmware.net.station import Station, Wanted

_POLL_MS = const(100)  # the driver has no events
_JOIN_MS = const(20_000)
_VERDICT_MS = const(10_000)  # before this, the driver's status may be that of an earlier attempt


class GaveWay(Exception):
    """To a scan, or to another network."""


async def attempt(hub: "Hub", station: "Station", wanted: "Wanted") -> bool:
    """Join this network, and leave the outcome with `station`. A trial that works is saved."""
    from firmware.net.wifi_causes import RADIO_REFUSED

    try:
        async with station.in_use:
            problem = await _join(station, wanted)
    except GaveWay:
        station.wlan.disconnect()
        log("wifi", "gave way to another request")
        return False
    except OSError as error:
        log("wifi", "the radio refused: " + explain(error))
        problem = RADIO_REFUSED
    if wanted is station.trial:
        if not problem:
            errors = hub.change_settings(station.trial_changes)
            problem = "".join(set(errors.values()))
        station.trial, station.trial_problem = None, problem
        station.trial_changes = {}
    else:
        station.problem = problem
    if not problem:
        station.problem = ""
    if wanted[0]:
        log("wifi", problem or "joined as " + station.wlan.ifconfig()[0])
    return not problem


async def _join(station: "Station", wanted: "Wanted") -> str:
    """Returns why it failed, or nothing."""
    from firmware.net.fixed_address import adopt
    from firmware.net.wifi_causes import advice

    wlan = station.wlan
    ssid, password, address, gateway, dns = wanted
    if ssid or wlan.status() != network.STAT_IDLE:
        wlan.disconnect()  # while the driver retries, `scan` finds nothing and `connect` raises
    if not ssid:
        return "No Wi-Fi network is set. Choose one under Settings."
    if station.is_fixed:
        wlan.ifconfig("dhcp")  # type: ignore[call-overload]  # every join begins with it: see fixed_address.py
        station.is_fixed = False
    station.address_problem = ""
    _, bssid = strongest(await in_thread(wlan.scan), ssid)
    wlan.connect(ssid, password, bssid=bssid)
    status = await _outcome(station, wanted)
    problem = ""
    if address:
        problem = await adopt(station, address, gateway, dns)
    if problem or not wlan.isconnected():
        wlan.disconnect()
        return problem or advice(status, bool(password), bool(bssid))
    return ""


async def _outcome(station: "Station", wanted: "Wanted") -> int:
    """The driver's last status."""
    wlan = station.wlan
    for waited in range(0, _JOIN_MS, _POLL_MS):
        await asyncio.sleep_ms(_POLL_MS)
        status = wlan.status()
        if status == network.STAT_GOT_IP:
            break
        if wanted is not station.trial and (
            station.scan_waits or station.trial or wanted != station.wanted()
        ):
            raise GaveWay
        if waited >= _VERDICT_MS and network.STAT_NO_AP_FOUND <= status < network.STAT_IDLE:
            break
    return status


def strongest(heard: list, ssid: str) -> "tuple[int, bytes | None]":
    """Signal and BSSID from a scan. A hidden network has none, and the driver then picks by itself."""
    name = ssid.encode()
    return max([(found[3], found[1]) for found in heard if found[0] == name] or [(-127, None)])
