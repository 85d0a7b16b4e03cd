"""How far a long run has come, on standard error."""

import argparse
import sys
import time
from collections.abc import Iterable, Iterator
from typing import Self, TypeVar

TERMINAL_EVERY_S = 1
LOG_EVERY_S = 10
STEP = 1000  # readings between two looks at the clock

Item = TypeVar("Item")


def add_quiet_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress")


class Progress:
    """A terminal gets one line that is rewritten, a log a new line now and then. Short runs are silent."""

    def __init__(self, task: str, total: int, shown: bool = True, unit: str = "readings") -> None:
        self._unit = unit
        self._task, self._total, self._shown = task, total, shown
        self._on_terminal = shown and sys.stderr.isatty()
        self._started = self._reported = time.monotonic()
        self._done = self._width = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)

    def advance(self, amount: int) -> None:
        self._done += amount
        now = time.monotonic()
        if (
            self._shown
            and self._done
            and now - self._reported >= (TERMINAL_EVERY_S if self._on_terminal else LOG_EVERY_S)
        ):
            self._reported = now
            self._report(now - self._started)

    def track(self, items: Iterable[Item]) -> Iterator[Item]:
        for number, item in enumerate(items, 1):
            if number % STEP == 0:
                self.advance(STEP)
            yield item

    def _report(self, elapsed: float) -> None:
        total = max(self._total, self._done)  # more may have arrived since they were counted
        left = elapsed * (total - self._done) / self._done
        left_text = f"{left / 60:.0f} min" if left > 90 else f"{left:.0f} s"
        line = f"{self._task}: {100 * self._done // total}% of {total:,} {self._unit}, about {left_text} left"
        if self._on_terminal:
            self._width = max(self._width, len(line))
            print(f"\r{line:{self._width}}", end="", file=sys.stderr, flush=True)
        else:
            print(line, file=sys.stderr, flush=True)
