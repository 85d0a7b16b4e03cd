"""The Wi-Fi station's state, which the Wi-Fi part shares with its attempts and with the set-up calls."""

import asyncio

import network

from firmware.net.blocking import in_thread

if False:  # types only
    from collections.abc import Callable
    from typing import Any

    Wanted = tuple[str, str, str, str, str]  # name, password; and any fixed address, gateway and name server


def _wanted_by(settings: "dict[str, Any]") -> "Wanted":
    return (
        settings["wifi.ssid"],
        settings["wifi.password"],
        settings["network.address"],
        settings["network.gateway"],
        settings["network.dns"],
    )


class Station:
    is_fixed = False  # DHCP is off
    address_problem = ""  # why the fixed address is not in use

    def __init__(self, settings: "dict[str, Any]", on_trial: "Callable[[], None]") -> None:
        self._settings, self._on_trial = settings, on_trial
        self.wlan = network.WLAN(network.STA_IF)
        self.trial: "Wanted | None" = None  # a network to try
        self.trial_changes: dict = {}  # the settings to save if it works
        self.trial_problem = ""
        self.problem = ""
        self.in_use = asyncio.Lock()  # a scan and a join spoil each other
        self.scan_waits = False

    def wanted(self) -> "Wanted":
        return self.trial or _wanted_by(self._settings)

    def try_network(self, settings: "dict[str, Any]", changes: dict) -> None:
        """`settings` are as they would be after these changes."""
        self.trial, self.trial_changes = _wanted_by(settings), changes
        self._on_trial()

    async def scan(self) -> list:
        """An attempt at the saved network gives way."""
        self.scan_waits = True
        async with self.in_use:
            self.scan_waits = False
            return await in_thread(self.wlan.scan)

    def signal(self) -> "int | None":
        """In dBm, while it is joined. Next to the router it can be 0."""
        try:
            return self.wlan.status("rssi") if self.wlan.isconnected() else None
        except OSError:  # the link fell between the two calls
            return None

    def describe(self, portal_is_open: bool) -> dict:
        signal = self.signal()
        return {
            "ssid": self._settings["wifi.ssid"],
            "address": None if signal is None else self.wlan.ifconfig()[0],
            "signal_dbm": signal,
            "portal": portal_is_open,
            "problem": self.problem,
            "address_problem": self.address_problem,
        }
