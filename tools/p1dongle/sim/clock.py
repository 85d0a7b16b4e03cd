"""Simulated time. It passes while the firmware computes and while it waits, and in no other way,
so a host that is short of CPU slows the simulation down but never makes the firmware late."""

import heapq
import itertools
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from p1dongle.sim import patience

SECOND = 1_000_000  # times are whole microseconds since the start
NEVER = 1 << 62
# At least, while bytes from a test or a TCP source queue for the wire; at most, while a held dongle serves.
BACKLOG_SPEED = 20
HOLD_S = 1  # real time; whoever is silent for longer is waiting for the dongle in some other way
CATCH_UP_S = 2  # the most simulated time that is made good after falling behind, at speed 1


class Pace:
    """How much simulated time may pass without sleeping, at one rate."""

    def __init__(self, rate: float) -> None:
        self.rate = rate
        self._most_saved = max(CATCH_UP_S, rate / 50) * SECOND
        self.restart()

    def restart(self) -> None:
        self._saved = 0.0
        self._counted_at = time.monotonic()

    def allowance(self) -> int:
        now = time.monotonic()
        saved = self._saved + (now - self._counted_at) * self.rate * SECOND
        self._saved = saved if saved < self._most_saved else self._most_saved
        self._counted_at = now
        return int(self._saved)

    def spend(self, microseconds: int) -> None:
        # Flash and CPU time are charged at once. Paying them all back later would freeze the firmware.
        saved, least = self.allowance() - microseconds, -0.02 * self.rate * SECOND
        self._saved = saved if saved > least else least


class Clock:
    def __init__(self, start: datetime, speed: float) -> None:
        self.start = start.astimezone(UTC)
        self.now = 0
        self._steady = self.pace = Pace(speed)
        self._real, self._hurried = Pace(1), Pace(BACKLOG_SPEED)
        self._timers: list[tuple[int, int, Callable[[], None]]] = []
        self._order = itertools.count()
        self._hold_at, self._hold_ends = NEVER, 0.0

    @property
    def date(self) -> datetime:
        return self.start + timedelta(microseconds=self.now)

    @property
    def speed(self) -> float:
        return self._steady.rate

    def set_speed(self, speed: float) -> None:
        self._steady = self.pace = Pace(speed)

    def hold_at(self, moment: int) -> None:
        """From that moment on, go no faster than real time, so as not to run away from a slow caller."""
        self._hold_at, self._hold_ends = moment, patience.deadline(HOLD_S)

    @property
    def next_hold(self) -> int:
        return self._hold_at if self._hold_at > self.now else NEVER

    def choose_pace(self, awaiting_peer: bool, backlog: bool, serving: bool) -> None:
        """Real programs answer in real time, so the clock slows down to wait for them."""
        is_held = self.now >= self._hold_at and time.monotonic() < self._hold_ends
        if awaiting_peer or is_held and not serving:
            pace = self._real
        elif is_held:  # the caller is not slow, but waits for a page
            pace = self._hurried if self.speed > BACKLOG_SPEED else self._steady
        else:
            pace = self._hurried if backlog and self.speed < BACKLOG_SPEED else self._steady
        if pace is not self.pace:
            if pace is not self._steady or self.pace is self._hurried:
                pace.restart()
            self.pace = pace

    def credit(self) -> int:
        """How long the firmware may wait without asking."""
        if self.pace is self._real:
            return 0
        now = self.now
        return max(min(self.pace.allowance(), self.next_hold - now, self.next_timer - now), 0)

    def advance(self, microseconds: int) -> None:
        end = self.now + microseconds
        self.pace.spend(microseconds)
        if self.pace is self._real:
            self._steady.spend(microseconds)
        while self._timers and self._timers[0][0] <= end:
            self.now, _, action = heapq.heappop(self._timers)
            action()
        self.now = end

    def after(self, seconds: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._timers, (self.now + int(seconds * SECOND), next(self._order), action))

    @property
    def next_timer(self) -> int:
        return self._timers[0][0] if self._timers else NEVER
