"""One attempt at a Wi-Fi network. It is in memory only while it lasts."""

import asyncio

import network
from micropython import const

from firmware.net.blocking import in_thread
from firmware.runtime.log import explain, log

if False:  # types only
    from firmware.hub import Hub
    from firmware.net.station import Station

_POLL_MS = const(100)  # the driver has no events
_JOIN_MS = const(20_000)
_VERDICT_MS = const(10_000)  # before this, the driver's status may be that of an earlier attempt
_GAVE_WAY = "gave way to another request"


async def attempt(hub: "Hub", station: "Station", wanted: "tuple[str, str]") -> bool:
    """Join with this name and password, and leave the outcome with `station`. A trial that works is saved."""
    try:
        async with station.in_use:
            problem = await _join(station, wanted)
    except OSError as error:
        problem = "the radio refused: " + explain(error)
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


async def _join(station: "Station", wanted: "tuple[str, str]") -> str:
    """Returns why it failed, or nothing."""
    wlan = station.wlan
    if wanted[0] or wlan.status() != network.STAT_IDLE:
        wlan.disconnect()  # while the driver retries, `scan` finds nothing and `connect` raises
    if not wanted[0]:
        return "no network is set"
    _, bssid = strongest(await in_thread(wlan.scan), wanted[0])
    wlan.connect(wanted[0], wanted[1], bssid=bssid)
    for waited in range(0, _JOIN_MS, _POLL_MS):
        await asyncio.sleep_ms(_POLL_MS)
        if wlan.isconnected():
            return ""
        status = wlan.status()
        if wanted is not station.trial and (
            station.scan_waits or station.trial or wanted != station.wanted()
        ):
            wlan.disconnect()
            return _GAVE_WAY
        if waited >= _VERDICT_MS and network.STAT_NO_AP_FOUND <= status < network.STAT_IDLE:
            break
    wlan.disconnect()
    if status == network.STAT_NO_AP_FOUND:
        return "network not found: is it in range, and on 2.4 GHz?"
    if status == network.STAT_CONNECTING:
        return "the password is probably wrong, or the router gave no address"
    return "refused with status %d: the password is probably wrong" % status


def strongest(heard: list, ssid: str) -> "tuple[int, bytes | None]":
    """Signal and BSSID from a scan. A hidden network has none, and the driver then picks by itself."""
    name = ssid.encode()
    return max([(found[3], found[1]) for found in heard if found[0] == name] or [(-127, None)])
