"""Reads the meter's port into the decoder. Nothing here waits for anything but the meter."""

import asyncio
import time

from machine import Pin
from micropython import const

from firmware.lazy import borrow
from firmware.part import Part
from meterport import Decoder
from meterport.timestamps import Zone

if False:  # types only
    from typing import Any

    from firmware.hub import Hub
    from meterport.reading import Reading

# In the system's heap, not Python's. It covers the longest message, or 8 s of a usual P1 port,
# while a TLS handshake or a flash erase halts Python.
UART_BUFFER = const(8448)
PATIENCE_S = const(35)  # with a line that has worked: more than three messages

_LONGEST_GAP_S = const(10)  # a longer one counts for no more than this
_CHUNK = const(256)
_POLL_MS = const(20)
# Only after Python has stood still: messages that piled up meanwhile are spaced out a little, so that
# the publisher keeps up. A message that arrives at the meter's own pace never waits.
_REST_MS = const(2)
_MOST_RESTS = const(50)
_QUIET_MS = const(1500)  # longer than the gaps within a message, shorter than Kaifa's between them
_SAMPLE_BYTES = const(2560)
_SAMPLE_FOR_S = const(20)


class Meter(Part):
    routes = ("/api/raw",)
    uart: "Any" = None
    rx: "Any" = None
    line = ""  # such as "9600-7E1 inverted"
    searching = True
    heard_at: "int | None" = None  # the last byte, in uptime
    failing_since: "int | None" = None  # the first byte since the last message, less the long gaps
    _bytes = _overruns = _no_memory = _rests = _sample_until = 0
    _full = False
    _sample = b""

    def __init__(self, hub: "Hub") -> None:
        super().__init__(hub)
        settings = self.settings
        self.decoder = Decoder(
            self._take,
            bytes.fromhex(settings["meter.key"]) or None,
            bytes.fromhex(settings["meter.auth_key"]) or None,
            ct_ratio=settings["meter.ct_ratio"],
            vt_ratio=settings["meter.vt_ratio"],
            zone=Zone(settings["time.zone"]),
            scales=settings["meter.scales"] or None,
            merge=True,
        )
        pins = borrow("firmware.pins")
        self.pins = pins.PINS[pins.chip()]
        self.busy_at: "Any" = time.ticks_ms()  # None while the line is quiet
        self._chunk = bytearray(_CHUNK)

    async def run(self) -> None:
        request = Pin(self.pins["request"], Pin.OUT, value=1)
        try:
            while True:
                if self.searching:
                    await borrow("firmware.meter.lines").find(self)
                self.searching = self.failing_for() > PATIENCE_S
                await asyncio.sleep_ms(self.poll())
        finally:
            request.init(Pin.IN)  # released: Data Request may never be pulled low

    def poll(self) -> int:
        """Decode what has arrived, up to the end of a message. Returns the milliseconds to the next call."""
        buffered = self.uart.any()
        if self._rests and self.hub.unsent and 0 < buffered < UART_BUFFER * 3 // 4:
            self._rests -= 1
            return _REST_MS
        was_full, self._full = self._full, buffered >= UART_BUFFER - _CHUNK
        if self._full and not was_full:
            self._overruns += 1  # the driver drops bytes without a word, so this is all we can know
        before = self.understood()
        # With one chunk a turn, busy parts on a slow CPU would leave the reader behind the meter.
        for _ in range(UART_BUFFER // _CHUNK):
            count = self.uart.readinto(self._chunk)
            if count:
                self._note(count)
                self.decoder.feed(self._chunk, count)
            elif self.busy_at is not None and time.ticks_diff(time.ticks_ms(), self.busy_at) > _QUIET_MS:
                self.busy_at = None
                self.decoder.idle()
            if self.understood() != before:
                self.failing_since = None
                break
            if count != _CHUNK:
                break
        return 0 if count == _CHUNK else _POLL_MS

    def understood(self) -> int:
        """A message that only lacks its key shows that the line is right, too."""
        return self.decoder.messages + self.decoder.undecrypted

    def failing_for(self) -> int:
        return 0 if self.failing_since is None else (self.heard_at or 0) - self.failing_since

    def _note(self, count: int) -> None:
        now = self.hub.uptime
        if self.failing_since is None:
            self.failing_since = now
        else:  # silence proves nothing, however seldom a meter speaks
            self.failing_since += max(0, now - (self.heard_at or 0) - _LONGEST_GAP_S)
        self.heard_at, self.busy_at = now, time.ticks_ms()
        self._bytes = (self._bytes + count) % 1_000_000_000  # stays a small int
        if now >= self._sample_until:
            self._sample = b""
        elif not self.hub.is_fresh():
            self._sample = (self._sample + self._chunk[:count])[-2 * _CHUNK :]

    def _take(self, reading: "Reading") -> None:
        self._rests = _MOST_RESTS if self.uart.any() >= _CHUNK else 0
        try:
            self.hub.publish(reading)
        except MemoryError:
            # A restart of this part would stop the meter for up to a minute, and cost many more readings.
            self._no_memory += 1
            if self.hub.is_fresh():
                return
            raise
        if self.hub.uptime < self._sample_until:
            self._sample = b""
            try:
                self._sample = reading.raw[:_SAMPLE_BYTES]
            except MemoryError:
                pass  # only the diagnostics miss it

    def serve(self, path: str, query: "dict[str, str]") -> "tuple[str, tuple[bytes]]":
        """The last message, or the last bytes if none decodes. They are kept only while someone asks."""
        self._sample_until = self.hub.uptime + _SAMPLE_FOR_S
        return "application/octet-stream", (self._sample,)

    def status(self) -> dict:
        decoder = self.decoder
        return {
            "line": self.line,
            "searching": self.searching,
            "bytes": self._bytes,
            "messages": decoder.messages,
            "crc_errors": decoder.crc_errors,
            "oversize": decoder.oversize,
            "odd_objects": decoder.odd_objects,
            "undecrypted": decoder.undecrypted,
            "overruns": self._overruns,
            "no_memory": self._no_memory,
            "hint": (decoder.problem or "")
            if self.hub.is_fresh()
            else borrow("firmware.meter.lines").hint(self),
        }
