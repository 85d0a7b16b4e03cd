"""Reads the S1 port on the second UART. It gives way to everything else, by dropping whole seconds."""

import asyncio
import time

from machine import UART, Pin
from micropython import const

from firmware.part import Part
from firmware.runtime.waiting import ready
from meterport.s1 import Reader
from meterport.timestamps import Zone

if False:  # types only
    from typing import Any

    from firmware.hub import Hub
    from meterport.s1.reading import Reading

_UART = const(2)
_UART_BUFFER = const(32768)  # 170 ms at the highest frame rate
_CHUNK = const(1024)
_TURN_MS = const(10)  # then the other parts run, however much is waiting
_GATHER_MS = const(20)
_QUIET_MS = const(500)
_KEPT_EVENTS = const(8)


class S1(Part):
    routes = ("/api/s1",)

    def __init__(self, hub: "Hub") -> None:
        super().__init__(hub)
        self._reader = Reader(self._take, zone=Zone(self.settings["time.zone"]))
        self._reading: "Reading | None" = None
        self._readings = self._dropped = 0
        self._events: "list[str]" = []
        self._unsent = 0  # how many of the last events
        self._sender: "Any" = None
        self._window_began: "Any" = time.ticks_ms()
        self._hint = ""

    async def run(self) -> None:
        from firmware.hardware.pins import wiring

        pins = wiring(self.settings)
        if "aux_rx" not in pins:
            self._hint = "this chip has no second UART"
            return
        Pin(pins["aux_rx"], Pin.IN, Pin.PULL_UP)  # an open input would be a storm of interrupts
        uart = UART(
            _UART,
            baudrate=2_000_000,
            bits=8,
            parity=None,
            stop=1,
            rx=pins["aux_rx"],
            tx=pins["aux_tx"],
            rxbuf=_UART_BUFFER,
            timeout=0,
            timeout_char=2,  # never blocks, and interrupts for each 120 bytes instead of for each byte
        )
        try:
            await self._listen(uart, bytearray(_CHUNK))
        finally:
            self._reader.discard()
            uart.deinit()

    async def _listen(self, uart: UART, chunk: bytearray) -> None:
        busy_at: "Any" = None
        while True:
            turn = time.ticks_ms()
            count: "int | None" = _CHUNK
            while count == _CHUNK and time.ticks_diff(time.ticks_ms(), turn) < _TURN_MS:
                if uart.any() > _UART_BUFFER - _CHUNK:
                    await self._drop(uart, chunk)
                count = uart.readinto(chunk)
                if count:
                    busy_at = time.ticks_ms()
                    self._hint = ""
                    self._reader.feed(chunk, count)
            if busy_at is None or time.ticks_diff(turn, busy_at) > _QUIET_MS:
                self._reader.idle()
                self._reading = busy_at = None
                self._hint = "no bytes: has the grid operator enabled S1, and is the RS-422 receiver powered?"
                await ready(uart)
                self._window_began = time.ticks_ms()
            else:  # bytes keep coming, so there is no event to wait for
                await asyncio.sleep_ms(0 if count == _CHUNK else _GATHER_MS)

    async def _drop(self, uart: UART, chunk: bytearray) -> None:
        """The driver is losing bytes, and sequence numbers cannot tell how many. Sit this second out."""
        self._reader.discard()
        seconds, into = divmod(time.ticks_diff(time.ticks_ms(), self._window_began), 1000)
        self._dropped += seconds + 1
        await asyncio.sleep_ms(1000 - into)
        for _ in range(2 * _UART_BUFFER // _CHUNK):
            if uart.readinto(chunk) != _CHUNK:
                break
        self._window_began = time.ticks_ms()

    def _take(self, reading: "Reading") -> None:
        self._window_began = time.ticks_ms()
        self._reading = reading
        self._readings += 1
        now = self.hub.clock.now()
        if now is not None:
            reading.set_time(now)
        for event in reading.events:
            if now is not None:
                event = '%s,"timestamp":"%s"}' % (event[:-1], reading.text("timestamp"))
            self._events = self._events[1 - _KEPT_EVENTS :] + [event]
            self._unsent = min(self._unsent + 1, _KEPT_EVENTS)
        # In a task, so that a slow broker costs readings and not samples.
        if self.hub.broker and (self._sender is None or self._sender.done()):
            self._sender = asyncio.create_task(self._send(reading))

    async def _send(self, reading: "Reading") -> None:
        number, text = self._readings, bytearray()
        for piece in reading.pieces():  # all at once could take longer than the UART's buffer lasts
            text.extend(piece.encode())
            await asyncio.sleep_ms(0)
        if number == self._readings:  # or else the next second has overwritten it
            await self.hub.send("s1", bytes(text))
        while self._unsent:
            self._unsent -= 1
            if not await self.hub.send("s1/event", self._events[-1 - self._unsent]):
                self._unsent = min(self._unsent + 1, _KEPT_EVENTS)
                return

    def serve(self, path: str, query: "dict[str, str]") -> "tuple[str, list[bytes | str]]":
        """All text is made at once, because the samples move on while it is sent."""
        reading = self._reading
        if reading is None:
            return "application/json", ["{}"]
        pieces: "list[bytes | str]" = ['{"reading":', reading.encode(), ',"waveform":{']
        names = reading.names()
        for channel in range(6):
            name = ("voltage_l%d_v" if channel < 3 else "current_l%d_a") % (channel % 3 + 1)
            samples = self._reader.window.waveform(channel)
            if samples and name in names:
                # Counts are 25 mV and 1 mA. The exponent spares a float for each.
                text = ",".join("%de-3" % (count * 25 if channel < 3 else count) for count in samples)
                pieces.append('%s"%s":[%s]' % ("," if len(pieces) > 3 else "", name, text))
        pieces.append('},"events":[%s],"dropped_windows":%d}' % (",".join(self._events), self._dropped))
        return "application/json", pieces

    def status(self) -> dict:
        reader = self._reader
        hint = self._hint or reader.problem
        if not hint and not reader.frames:
            hint = "bytes but no frame: are the two RS-422 wires swapped?"
        return {
            "readings": self._readings,
            "dropped_windows": self._dropped,
            "frames": reader.frames,
            "lost_frames": reader.lost_frames,
            "invalid_frames": reader.invalid_frames,
            "crc_errors": reader.crc_errors,
            "hint": hint or "",
        }
