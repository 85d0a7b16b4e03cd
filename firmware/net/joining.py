"""One attempt at a Wi-Fi network. It is in memory only while it lasts."""

import asyncio

import network
from micropython import const

from firmware.net.blocking import in_thread
from firmware.runtime.lazy import borrow
from firmware.runtime.log import explain, log

if False:  # types only
    from firmware.hub import Hub
    from firmware.net.station import Station, Wanted

_POLL_MS = const(100)  # the driver has no events
_JOIN_MS = const(20_000)
_VERDICT_MS = const(10_000)  # before this, the driver's status may be that of an earlier attempt
_GAVE_WAY = "gave way to another request"


async def attempt(hub: "Hub", station: "Station", wanted: "Wanted") -> bool:
    """Join this network, and leave the outcome with `station`. A trial that works is saved."""
    try:
        async with station.in_use:
            problem = await _join(station, wanted)
    except OSError as error:
        log("wifi", "the radio refused: " + explain(error))
        problem = borrow("firmware.net.wifi_causes").RADIO_REFUSED
    if wanted is station.trial:
        if not problem:
            errors = hub.change_settings({"wifi.ssid": wanted[0], "wifi.password": wanted[1]})
            problem = "".join(set(errors.values()))
        station.trial, station.trial_problem = None, problem
    elif problem != _GAVE_WAY:
        station.problem = problem
    if not problem:
        station.problem = ""
    if wanted[0]:
        log("wifi", problem or "joined as " + station.wlan.ifconfig()[0])
    return not problem


async def _join(station: "Station", wanted: "Wanted") -> str:
    """Returns why it failed, or nothing."""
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
    if status is None:
        wlan.disconnect()
        return _GAVE_WAY
    problem = ""
    if address:
        problem = await borrow("firmware.net.fixed_address").adopt(station, address, gateway, dns)
    if problem or not wlan.isconnected():
        wlan.disconnect()
        return problem or borrow("firmware.net.wifi_causes").advice(status, bool(password), bool(bssid))
    return ""


async def _outcome(station: "Station", wanted: "Wanted") -> "int | None":
    """The driver's last status, or None if something more urgent has come up."""
    wlan = station.wlan
    for waited in range(0, _JOIN_MS, _POLL_MS):
        await asyncio.sleep_ms(_POLL_MS)
        status = wlan.status()
        if status == network.STAT_GOT_IP:
            break
        if wanted is not station.trial and (
            station.scan_waits or station.trial or wanted != station.wanted()
        ):
            return None
        if waited >= _VERDICT_MS and network.STAT_NO_AP_FOUND <= status < network.STAT_IDLE:
            break
    return status


def strongest(heard: list, ssid: str) -> "tuple[int, bytes | None]":
    """Signal and BSSID from a scan. A hidden network has none, and the driver then picks by itself."""
    name = ssid.encode()
    return max([(found[3], found[1]) for found in heard if found[0] == name] or [(-127, None)])
