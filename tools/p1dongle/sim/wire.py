"""The cable between a meter and a UART's pin: which byte is on it when, and what a receiver makes of it."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cache
from typing import NamedTuple

from p1dongle.sim.clock import NEVER, SECOND, Clock
from p1dongle.sim.meters.base import P1_LINE, Line, Meter

_SEVEN_BITS = bytes(range(128)) * 2


class Sent(NamedTuple):
    time: datetime
    data: bytes


@dataclass
class Burst:
    start: int
    data: bytes
    line: Line | None
    byte_time: float
    open_collector: bool = False
    fed: bool = False
    arrived: int = field(default=0, init=False)


class Wire:
    """Works lazily: `collect` hands over whatever has arrived since it was last called."""

    def __init__(self, clock: Clock, record: int) -> None:
        self.sent: deque[Sent] = deque(maxlen=record)
        self.sent_count = 0
        self.meter: Meter | None = None
        self.feed_line: Line | None = None
        self.backlog = 0  # bytes fed that are not yet on the wire
        self._clock = clock
        self._messages: Iterator[tuple[float, bytes]] | None = None
        self._meter_start = 0
        self._next = (NEVER, b"")
        self._fed: deque[bytes] = deque()
        self._admitted: deque[tuple[int, bytes]] = deque()
        self._burst: Burst | None = None
        self._free_at = -NEVER

    def plug(self, meter: Meter | None) -> None:
        self.meter, self._messages, self._next = meter, None, (NEVER, b"")

    def feed(self, data: bytes) -> None:
        self._fed.append(data)
        self.backlog += len(data)

    @property
    def idle_level(self) -> int | None:
        """None if nothing drives the line."""
        line = self.meter.line or P1_LINE if self.meter else self.feed_line
        return None if line is None else int(not line.inverted)

    @property
    def hurried(self) -> bool:
        return bool(self._admitted or self._burst and self._burst.fed)

    @property
    def is_unused(self) -> bool:
        return not (self.meter or self._burst or self._admitted or self._fed)

    @property
    def has_undated(self) -> bool:
        """Whether `admit` may have work to do."""
        return bool(self._fed or self._messages is None and self.meter)

    def admit(self, head_start: int) -> None:
        """Date what has been fed or plugged in. Only now, because the firmware's clock runs ahead of
        ours between two answers. Fed bytes are dated `head_start` bytes back, and so arrive at once."""
        now = self._clock.now
        if self.meter and self._messages is None:
            self._meter_start = (now // SECOND + 1) * SECOND
            self._messages = self.meter.messages(
                self._clock.start + timedelta(microseconds=self._meter_start)
            )
            self._take_message()
        while head_start and self._fed:
            data = self._fed.popleft()
            self._admitted.append((now - int(head_start * self._byte_time(self.feed_line)), data))

    def hold(self) -> None:
        """The UART is closed: fed bytes wait for the next one."""
        self._fed.extendleft(data for _, data in reversed(self._admitted))
        self._admitted.clear()
        if self._burst and self._burst.fed:
            rest = self._burst.data[self._burst.arrived :]
            self._fed.appendleft(rest)
            self.backlog += len(rest)
            self._burst, self._free_at = None, -NEVER

    def due(self) -> int:
        """When the next byte arrives, or a little before."""
        if self._burst:
            return self._burst.start + int(self._burst.arrived * self._burst.byte_time)
        return min(self._next[0], self._admitted[0][0]) if self._admitted else self._next[0]

    def collect(self, requested: bool, receive: Callable[[bytes, Burst], None] | None) -> None:
        now = self._clock.now
        while burst := self._burst or self._begin(now, requested):
            arrived = min(int((now - burst.start) / burst.byte_time), len(burst.data))
            if arrived > burst.arrived:
                if receive:
                    receive(burst.data[burst.arrived : arrived], burst)
                burst.arrived = arrived
            self._burst = burst if arrived < len(burst.data) else None
            if self._burst:
                return

    def _begin(self, now: int, requested: bool) -> Burst | None:
        while self.meter and self._next[0] <= now:
            when, data = self._next
            self._take_message()
            open_collector = getattr(self.meter, "open_collector", True)
            if requested or not open_collector:
                self.sent.append(Sent(self._clock.start + timedelta(microseconds=when), data))
                self.sent_count += 1
                return self._send(when, data, self.meter.line, open_collector=open_collector)
        if not self._admitted:
            return None
        when, data = self._admitted.popleft()
        self.backlog -= len(data)
        return self._send(when, data, self.feed_line, fed=True)

    def _send(self, when: int, data: bytes, line: Line | None, **kind: bool) -> Burst:
        burst = Burst(max(when, self._free_at), data, line, self._byte_time(line), **kind)
        self._free_at = burst.start + int(len(data) * burst.byte_time)
        return burst

    def _take_message(self) -> None:
        assert self._messages is not None
        seconds, data = next(self._messages, (NEVER, b""))
        self._next = (self._meter_start + round(seconds * SECOND), data)

    @staticmethod
    def _byte_time(line: Line | None) -> float:
        return (line or P1_LINE).byte_seconds * SECOND


def resample(data: bytes, sent: Line, heard: Line) -> bytes:
    """What a UART set to `heard` makes of bytes sent as `sent`. It waits for a falling edge, samples
    in the middle of each bit, and delivers the byte whatever its parity and stop bit."""
    if sent == heard:
        return data if sent.bits == 8 else data.translate(_SEVEN_BITS)
    idle = int(sent.inverted == heard.inverted)
    levels = bytearray([idle])
    for byte in data:
        levels += _frame(byte, sent.bits, sent.parity, idle)
    step = sent.baud / heard.baud
    start_bit, *data_bits = (int((bit + 0.5) * step) for bit in range(1 + heard.bits))  # after the edge
    stop_bit = int((heard.frame_bits - 0.5) * step)
    received, position, end = bytearray(), 0, len(levels)
    levels += bytes([idle]) * stop_bit
    while edge := levels.find(b"\1\0", position, end) + 1:
        if levels[edge + start_bit]:  # too short for a start bit
            position = edge
            continue
        received.append(sum([levels[edge + offset] << i for i, offset in enumerate(data_bits)]))
        position = edge + stop_bit
    return bytes(received)


@cache
def _frame(byte: int, size: int, parity: str, idle: int) -> bytes:
    """The line's level in each of a byte's bit times."""
    bits = [byte >> i & 1 for i in range(size)]
    check = [] if parity == "N" else [(sum(bits) + (parity == "O")) & 1]
    return bytes(bit ^ idle ^ 1 for bit in (0, *bits, *check, 1))
