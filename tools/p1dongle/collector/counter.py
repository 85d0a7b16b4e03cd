"""From the values of one register to its rises. What is not use is left out.

A value that does not follow from the one before, such as a lower one, is held back with those after it.
If the register returns, they were a glitch. If it goes on from there for an hour, it has restarted: it
belongs to another meter, or has a new transformer ratio. Its rises then count, but not the jump.
A single value that is a little too high shows only by the next, so each rise is passed on one value late.
"""

from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

from p1dongle.collector.periods import HOUR_S

# A register that falls is a glitch, unless it stays down for this long.
RESET_AFTER_S = HOUR_S
# A new transformer ratio multiplies a register. Real use never adds both this much and a tenth in one step.
MIN_LEAP = 250
# Tariffs that are rounded and then added up can step back a little.
MAX_JITTER = 1
# A register that starts at 0 may be new, or its 0 may be false. A new one rises by at most this in an hour.
MAX_FIRST_RISE = 50


class Sample(NamedTuple):
    time: int
    value: Decimal | int
    register: str = ""  # its field's name
    submeter: str = ""  # the kind and the id of a gas or water meter

    @property
    def series(self) -> str:
        """A submeter stays the same when it gets another channel, and so another field."""
        return self.submeter or self.register


class Counter:
    """The first value, and the first after a restart, is passed on as a rise to itself."""

    def __init__(
        self, on_rise: Callable[[Sample, Sample], None], on_restart: Callable[[Sample], None]
    ) -> None:
        self._on_rise, self._on_restart = on_rise, on_restart
        self._latest: Sample | None = None
        self._before: Sample | None = None  # the rise from here to the latest is not passed on yet
        self._held: list[Sample] = []

    def add(self, sample: Sample) -> None:
        if self._latest is None:
            self._before = self._latest = sample
            return
        previous = self._held[-1] if self._held else self._latest
        if sample.time < previous.time:
            sample = sample._replace(time=previous.time)
        elapsed = sample.time - previous.time
        if _follows(self._latest.value, sample.value, elapsed):
            self._held.clear()
            self._rise_to(sample)
        elif self._before and not self._held and self._before.value <= sample.value < self._latest.value:
            self._latest = sample
        elif self._held and sample.value and _follows(previous.value, sample.value, elapsed):
            if sample != previous:
                self._held.append(sample)
            if sample.time - self._held[0].time >= RESET_AFTER_S:
                self._restart()
        else:  # also for each 0, which may be false however long it lasts
            self._held = [sample]

    def finish(self) -> None:
        """There are no more values to tell a glitch from a restart, so those that agree are believed."""
        if len(self._held) > 1:
            self._restart()
        self._held.clear()
        self._pass_on()

    def _restart(self) -> None:
        self._pass_on()
        self._latest, *later = self._held
        self._held = []
        self._on_restart(self._latest)
        for sample in later:
            self._rise_to(sample)

    def _rise_to(self, sample: Sample) -> None:
        assert self._latest
        if sample.value < self._latest.value:
            sample = sample._replace(value=self._latest.value)
        self._pass_on()
        self._before, self._latest = self._latest, sample

    def _pass_on(self) -> None:
        if self._before and self._latest:
            self._on_rise(self._before, self._latest)
        self._before = None


def _follows(before: Decimal | int, after: Decimal | int, elapsed_s: int) -> bool:
    rise = after - before
    if rise <= 0:
        return rise == 0 or (after != 0 and -rise < MAX_JITTER)
    if before == 0:
        return rise <= min(MIN_LEAP, 1 + MAX_FIRST_RISE * elapsed_s / HOUR_S)
    return rise <= MIN_LEAP * max(1, elapsed_s / HOUR_S) or 10 * rise <= before
