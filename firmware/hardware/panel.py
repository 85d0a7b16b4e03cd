"""The LED, which shows the state, and the button, which forgets the settings."""

import asyncio
import time

from machine import Pin
from micropython import const

from firmware.part import Part

if False:  # types only
    from typing import Any

# Two seconds of each state, as the milliseconds for which the LED is on, off, on and so on.
_ALL_WELL = (100, 1900)
_NO_METER = (100, 200, 100, 1600)
_NO_NETWORK = (100, 200, 100, 200, 100, 1300)
_NO_BROKER = (100, 200, 100, 200, 100, 200, 100, 1000)
_PORTAL = (1000, 1000)
_FLICKER_MS = const(100)

_SILENT_S = const(30)
_LOOK_MS = const(1000)  # at the button, at the least
_LONG_PRESS_MS = const(5000)
# A serial adapter can hold this pin low for as long as its port is open, and that is no press.
_STUCK_MS = const(20_000)


class Panel(Part):
    async def run(self) -> None:
        from firmware.hardware.pins import wiring

        pins = wiring(self.settings)
        self._led = Pin(pins["led"], Pin.OUT) if "led" in pins else None
        button = Pin(pins["button"], Pin.IN, Pin.PULL_UP) if "button" in pins else None
        released_at: "Any" = None  # a press counts only if it began after the start
        while True:
            for step, ms in enumerate(self._pattern()):
                self._show(step % 2 == 0)
                for waited in range(0, ms, _LOOK_MS):
                    if not button or button.value():
                        released_at = time.ticks_ms()
                    elif released_at is not None:
                        await self._follow_press(button, released_at)
                        released_at = None
                    await asyncio.sleep_ms(min(ms - waited, _LOOK_MS))

    def _show(self, lit: bool) -> None:
        if self._led:
            self._led.value(lit != self.settings["pins.led_active_low"])

    async def _follow_press(self, button: Pin, began: "Any") -> None:
        """The LED flickers once letting go would forget the settings."""
        from firmware.settings.store import forget

        held, lit = 0, False
        while not button.value():
            held = time.ticks_diff(time.ticks_ms(), began)
            if held >= _STUCK_MS:
                return
            lit = held >= _LONG_PRESS_MS and not lit
            self._show(lit)
            await asyncio.sleep_ms(_FLICKER_MS)
        if held >= _LONG_PRESS_MS and forget(self.settings):
            self.hub.restart("the button")

    def _pattern(self) -> "tuple[int, ...]":
        hub = self.hub
        if not hub.links:
            return _PORTAL if hub.ask("open_portal") else _NO_NETWORK
        age = hub.age()
        if age is None or age > _SILENT_S:
            return _NO_METER
        return _NO_BROKER if self.settings["mqtt.host"] and not hub.broker else _ALL_WELL
