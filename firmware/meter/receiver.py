"""Moves the meter's bytes from its UART into the decoder, and keeps count of how that goes."""

import asyncio
import time

from micropython import const

from firmware.runtime.waiting import ready

if False:  # types only
    from typing import Any

    from firmware.hub import Hub
    from meterport import Decoder

# The UART's. It holds over two seconds of a usual P1 port, while a password hash or a step of a
# TLS handshake halts Python. A longer message is no trouble: it is read as it arrives.
_BUFFER = const(2560)
_BUFFER_WITH_TLS = const(4096)  # a handshake holds Python up for about three seconds
PATIENCE_S = const(35)  # with a line that has worked: more than three messages

_LONGEST_GAP_S = const(10)  # a longer one counts for no more than this
_CHUNK = const(256)
_GATHER_MS = const(20)  # within a message: waking for each few bytes would cost more than decoding them
# Only after Python has stood still: messages that piled up meanwhile are spaced out a little, so that
# the publisher keeps up. A message that arrives at the meter's own pace never waits.
_REST_MS = const(2)
_MAX_RESTS = const(50)
_QUIET_MS = const(1500)  # longer than the gaps within a message, shorter than Kaifa's between them


class Receiver:
    uart: "Any" = None
    rx: "Any" = None
    line = ""  # such as "9600-7E1 inverted"
    heard_at: "int | None" = None  # the last byte, in uptime
    failing_since: "int | None" = None  # the first byte since the last message, less the long gaps
    byte_count = overruns = 0
    sample = b""  # for the diagnostics
    sample_until = 0  # in uptime
    _full = False

    def __init__(self, hub: "Hub", decoder: "Decoder", pins: "dict[str, int]") -> None:
        self.hub, self.decoder, self.pins = hub, decoder, pins
        self.busy_at: "Any" = time.ticks_ms()  # None while the line is quiet
        self.uart_bytes = _BUFFER_WITH_TLS if hub.settings["mqtt.ca"] else _BUFFER
        self._chunk = bytearray(_CHUNK)

    async def listen(self) -> None:
        """Wait for bytes or for the line to fall quiet, and decode up to the end of a message."""
        waiting = self.uart.any()
        if not waiting:
            await ready(self.uart, 0 if self.busy_at is None else _QUIET_MS)
            waiting = self.uart.any()
        before = self.understood()
        more = self._decode(waiting)
        if self.understood() != before:
            self.failing_since = None
            await self._rest()
        elif self.busy_at is not None:
            await asyncio.sleep_ms(0 if more else _GATHER_MS)

    def _decode(self, waiting: int) -> bool:
        """True if more bytes are waiting."""
        was_full, self._full = self._full, waiting >= self.uart_bytes - _CHUNK
        if self._full and not was_full:
            self.overruns += 1  # the driver drops bytes without a word, so this is all we can know
        before = self.understood()
        # With one chunk a turn, busy parts on a slow CPU would leave the reader behind the meter.
        for _ in range(self.uart_bytes // _CHUNK):
            count = self.uart.readinto(self._chunk)
            if count:
                self._note(count)
                self.decoder.feed(self._chunk, count)
            elif self.busy_at is not None and time.ticks_diff(time.ticks_ms(), self.busy_at) >= _QUIET_MS:
                self.busy_at = None
                self.decoder.idle()
            if count != _CHUNK or self.understood() != before:
                break
        return count == _CHUNK

    async def _rest(self) -> None:
        for _ in range(_MAX_RESTS):
            waiting = self.uart.any()
            if not (_CHUNK <= waiting < self.uart_bytes * 3 // 4 and self.hub.ask("readings_waiting")):
                break
            await asyncio.sleep_ms(_REST_MS)
        if waiting:
            await asyncio.sleep_ms(0)

    def understood(self) -> int:
        """A message that lacks its key, or is of a protocol that we refuse, shows a right line too."""
        return self.decoder.messages + self.decoder.undecrypted + self.decoder.unsupported

    def failing_for(self) -> int:
        return 0 if self.failing_since is None else (self.heard_at or 0) - self.failing_since

    def _note(self, count: int) -> None:
        now = self.hub.uptime
        if self.failing_since is None:
            self.failing_since = now
        else:  # silence proves nothing, however seldom a meter speaks
            self.failing_since += max(0, now - (self.heard_at or 0) - _LONGEST_GAP_S)
        self.heard_at, self.busy_at = now, time.ticks_ms()
        self.byte_count = (self.byte_count + count) % 1_000_000_000  # stays a small int
        if now >= self.sample_until:
            self.sample = b""
        elif not self.hub.is_fresh():
            self.sample = (self.sample + self._chunk[:count])[-2 * _CHUNK :]
