"""Takes the fixed address of the settings, unless that would put the dongle out of reach.

Every join asks for a DHCP lease first. The lease shows what the network is like, and it stays if the fixed
address does not suit that. Without a lease the gateway has to answer, or the join has failed and the set-up
network opens.
"""

import asyncio
import errno
import select
import socket

from micropython import const

from firmware.runtime.log import log
from firmware.runtime.waiting import ready

if False:  # types only
    from firmware.net.station import Station

_DNS_PORT = const(53)
_HTTP_PORT = const(80)
_ANSWER_MS = const(2000)
_SETTLE_MS = const(500)  # the driver reports a new address from another task


async def adopt(station: "Station", own: str, gateway: str, dns: str) -> str:
    """`own` is like 192.168.1.50/24. Returns why the join has failed after all, or nothing."""
    wlan = station.wlan
    address, length = own.split("/")
    lease = wlan.ifconfig() if wlan.isconnected() else None
    if lease:
        station.address_problem = await _objection(lease, address, gateway, dns)
        if station.address_problem:
            log("wifi", station.address_problem)
            return ""
    mask = (1 << 32) - (1 << 32 - int(length))
    netmask = ".".join(str(byte) for byte in mask.to_bytes(4, "big"))
    station.is_fixed = True
    wlan.ifconfig((address, netmask, gateway, dns or (lease[3] if lease else gateway)))
    await asyncio.sleep_ms(_SETTLE_MS)
    if not lease and wlan.isconnected() and not await _answers(gateway):
        return "The router gave no address, and the fixed gateway does not answer. Check the fixed address."
    return ""


async def _objection(lease: "tuple[str, ...]", address: str, gateway: str, dns: str) -> str:
    leased, netmask, router, name_server = lease
    if _network(address, netmask) != _network(leased, netmask):
        return (
            "The fixed address is not in this network, so the router's choice is used. Correct or empty it."
        )
    if address != leased and await _answers(address):
        return "Another device has the fixed address, so the router's choice is used. Take a free address."
    if gateway != router and not await _answers(gateway):
        return (
            "The fixed gateway does not answer, so the router's choice is used. Enter the router's address."
        )
    if dns not in ("", router, name_server) and not await _answers(dns):
        return "The fixed name server does not answer, so the router's choice is used. Correct or empty it."
    return ""


def _network(address: str, netmask: str) -> "list[int]":
    return [int(part) & int(mask) for part, mask in zip(address.split("."), netmask.split("."))]


async def _answers(address: str) -> bool:
    """Whether a device accepts or refuses a connection. Either shows that it is there."""
    for port in _DNS_PORT, _HTTP_PORT:
        sock = socket.socket()
        try:
            sock.setblocking(False)
            try:
                sock.connect((address, port))
            except OSError as error:
                if error.errno != errno.EINPROGRESS:
                    return error.errno == errno.ECONNRESET  # lwIP's word for a refusal
            await ready(sock, _ANSWER_MS, to_write=True)
            poller = select.poll()
            poller.register(sock, select.POLLOUT)
            if poller.poll(0):
                return True
        finally:
            sock.close()
    return False
