"""The set-up network: a WPA2 access point on which every name leads to the dongle."""

import asyncio
import os
import socket

import network
from micropython import const

from firmware.runtime.log import explain, log
from firmware.runtime.waiting import ready

if False:  # types only
    from typing import Any

    from firmware.hub import Hub

# Not a private address, which some phones take for a broken network, and not routed on the Internet.
_ADDRESS = "192.0.2.1"
_KEY_LETTERS = "abcdefghijkmnpqrstuvwxyz23456789"  # 32, and none that looks like another
_KEY_LENGTH = const(12)
_IN_USE_S = const(60)
_LONGEST_STAY_S = const(900)  # once the dongle has joined a network, or its modem has
_DNS_PORT = const(53)
_LONGEST_QUERY = const(512)
_RECONSIDER_MS = const(2000)  # whether it is still needed
_HEADER = const(12)


class Portal:
    """Opens at once. It closes by itself when it is no longer needed."""

    address = _ADDRESS
    is_open = True

    def __init__(self, hub: "Hub") -> None:
        self._hub = hub
        self._used = hub.uptime - _IN_USE_S
        self._offline = hub.uptime
        if not hub.settings["portal.key"]:  # the radio is on by now, so these bytes are truly random
            key = "".join(_KEY_LETTERS[byte % len(_KEY_LETTERS)] for byte in os.urandom(_KEY_LENGTH))
            if hub.change_settings({"portal.key": key}):
                raise OSError("cannot save the set-up network's key")
        self._key = hub.settings["portal.key"]
        self._point = point = network.WLAN(network.AP_IF)
        try:
            point.active(True)  # the driver takes no configuration before this
            point.config(ssid=hub.name, key=self._key, security=network.AUTH_WPA2_PSK)
            point.ifconfig((_ADDRESS, "255.255.255.0", _ADDRESS, _ADDRESS))
            hub.power.tune(point)
        except Exception:
            point.active(False)  # it may be open to anyone
            raise
        log("portal", "open: join %s and go to http://%s/" % (hub.name, _ADDRESS))
        asyncio.create_task(self._run())

    def note_use(self) -> None:
        self._used = self._hub.uptime

    def in_use(self) -> bool:
        return self._hub.uptime - self._used < _IN_USE_S

    def _needed(self) -> bool:
        hub = self._hub
        if hub.settings["portal.key"] != self._key:
            return False  # it opens again, with the new key
        if "wifi" not in hub.links and not hub.ask("is_calling"):
            self._offline = hub.uptime
            return True
        # With only a modem there is no other way to the page, so its owner gets time after each start.
        invited = not hub.settings["wifi.ssid"] and hub.uptime < _LONGEST_STAY_S
        return (invited or self.in_use()) and hub.uptime - self._offline < _LONGEST_STAY_S

    async def _run(self) -> None:
        try:
            while self._needed():
                try:
                    await self._answer_names()
                except (OSError, MemoryError) as error:
                    log("portal", "DNS: " + explain(error))
                    await asyncio.sleep(1)
        finally:
            self.is_open = False
            self._point.active(False)
            log("portal", "closed")

    async def _answer_names(self) -> None:
        sock: "Any" = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            sock.setblocking(False)
            sock.bind((_ADDRESS, _DNS_PORT))  # not on the home network
            while self._needed():
                try:
                    query, client = sock.recvfrom(_LONGEST_QUERY)
                except OSError:
                    await ready(sock, _RECONSIDER_MS)
                    continue
                await asyncio.sleep_ms(0)
                if not query:
                    return  # an ESP32's socket is deaf after an empty datagram, so take a new one
                if reply := _reply(query):
                    sock.sendto(reply, client)
        finally:
            sock.close()


def _reply(query: bytes) -> "bytes | None":
    """Our address for any name. Other record types get an empty answer, so that nobody waits for one."""
    if len(query) < _HEADER or query[2] & 0xF8 or query[4:6] != b"\0\1":
        return None  # not a plain query with one question
    end = _HEADER
    while end < len(query) and 0 < query[end] < 64:
        end += 1 + query[end]
    question = query[_HEADER : end + 5]
    if len(query) < end + 5 or query[end]:
        return None
    head = query[:2] + bytes((0x84 | query[2] & 1, 0x80))  # authoritative, no error
    if question[-4:] != b"\0\1\0\1":
        return head + b"\0\1\0\0\0\0\0\0" + question
    # The question's name, type A, class IN, and no time to live: nobody may remember this.
    record = b"\xc0\x0c\0\1\0\1\0\0\0\0\0\4" + bytes(int(number) for number in _ADDRESS.split("."))
    return head + b"\0\1\0\1\0\0\0\0" + question + record
