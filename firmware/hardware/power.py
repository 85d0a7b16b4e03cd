"""Keeps the dongle within a meter's supply, and gets thriftier when the supply keeps collapsing.

The power simulation in board/ builds its load from MODES and CLOCK_MHZ, so run `make board` after a change.
"""

import asyncio
import time

import machine
from micropython import const

from firmware.runtime import storage

if False:  # types only
    from typing import Any

    import network

CLOCK_MHZ = const(80)  # the lowest at which Wi-Fi works

# Name, transmit power in dBm, wait for the reservoir in ms, bytes a second for long transfers.
MODES = (
    ("normal", 15, 500, 16000),
    ("thrifty", 11, 3000, 4000),
    ("minimal", 8, 10000, 1000),
)

BURST_BYTES = const(4000)  # of HTTP answers, which the reservoir covers without a pause

_VERSION = const(1)
_SLOWEST_ANSWER = const(4000)  # bytes a second; any slower, and the page could not be used
_LONGEST_DEBT_MS = const(60_000)  # more can only come from a tick count that has wrapped
_FULL_MHZ = const(240)
_STARTS_PER_MODE = const(4)  # so three power-ons in a row may be cut short before the next steps down
_MAX_STARTS = const(8)  # the last mode: nothing is left to decide, so nothing more is written
_SURVIVED_S = const(300)
_STABLE_S = const(86400)
_ONLY_G_AND_N = const(6)  # WIFI_PROTOCOL_11G | WIFI_PROTOCOL_11N


class Power:
    """Make one at start, before the radio. S1 gets the full clock, except in the last mode.

    One stored number holds the history. A power-on adds one, since a brown-out cannot be told from it and
    leaves no time to write; surviving rounds it down to the start of its mode.
    """

    def __init__(self, settings: "dict[str, Any]") -> None:
        self._paid_at: "Any" = time.ticks_ms()
        self._settings = settings
        stored = storage.load("power", {"version": _VERSION, "starts": 0})
        starts = stored["starts"]
        self._starts = starts if stored["version"] == _VERSION and 0 <= starts <= _MAX_STARTS else 0
        self._station: "network.WLAN | None" = None
        # After any other reset the supply never went away, and the reservoir is still full.
        self._charged = machine.reset_cause() != machine.PWRON_RESET
        self._count(self._starts if self._charged else min(self._starts + 1, _MAX_STARTS))

    def _count(self, starts: int) -> None:
        if starts != self._starts:
            self._starts = starts
            try:
                storage.save("power", {"version": _VERSION, "starts": starts})
            except MemoryError:
                pass  # nothing would start `run` again
        self.mode, self._dbm, self._wait_ms, self._rate = MODES[starts // _STARTS_PER_MODE]
        try:
            is_busy = self._settings["s1.enabled"] and starts < _MAX_STARTS
            machine.freq((_FULL_MHZ if is_busy else CLOCK_MHZ) * 1000000)
        except ValueError:
            pass  # the C3 has no 240 MHz, and starts at its full clock

    async def ready(self) -> None:
        """Return when the radio may start: it calibrates at full power, whatever `tune` asks for later."""
        if not self._charged:
            await asyncio.sleep_ms(self._wait_ms)
            self._charged = True

    def tune(self, wlan: "network.WLAN") -> None:
        """Call after each `wlan.active(True)`, before connecting. The station comes first."""
        if wlan is not self._station:
            self._station = self._station or wlan
            # ESP-IDF documents only protocol sets that include 802.11b, so expect a refusal.
            _ask(wlan, protocol=_ONLY_G_AND_N)
        _ask(wlan, txpower=self._dbm)
        # The deepest sleep skips the beacons after which broadcasts come, by which a battery may look for us.
        is_alert = self._starts < _STARTS_PER_MODE or self._settings["shelly.port"]
        _ask(wlan, pm=wlan.PM_PERFORMANCE if is_alert else wlan.PM_POWERSAVE)

    def retune(self) -> None:
        if self._station:  # transmit power and modem sleep are the whole radio's
            self.tune(self._station)

    async def pace(self, nbytes: int, is_answer: bool = False) -> None:
        """Let the reservoir refill after a piece of a replay, an update or an answer. All share one rate."""
        rate, now = max(self._rate, _SLOWEST_ANSWER * is_answer), time.ticks_ms()
        debt = time.ticks_diff(self._paid_at, now)
        debt = (debt if 0 < debt < _LONGEST_DEBT_MS else 0) + nbytes * 1000 // rate
        self._paid_at = time.ticks_add(now, debt)
        await asyncio.sleep_ms(max(0, debt - BURST_BYTES * is_answer * 1000 // rate))

    async def run(self) -> None:
        """Mark this start as survived, then step up one mode for each day without a reset."""
        await asyncio.sleep(_SURVIVED_S)
        self._count(self._starts - self._starts % _STARTS_PER_MODE)
        while self._starts:
            await asyncio.sleep(_STABLE_S)
            self._count(self._starts - _STARTS_PER_MODE)
            self.retune()


def _ask(wlan: "network.WLAN", **setting: "Any") -> None:
    """A refused saving must not keep the dongle off the network."""
    try:
        wlan.config(**setting)
    except (OSError, RuntimeError, ValueError):
        pass
