"""Use per day, from the meter's registers. Exact: these are differences of decimals."""

from collections import defaultdict
from decimal import Decimal

from p1dongle.collector.payload import Row
from p1dongle.collector.selection import DAY_S

# Some meters update their registers only hourly. A longer step across midnight belongs to neither day.
MAX_STEP_S = 3600 + 60
# A register that falls is a glitch, unless it stays down for this long.
RESET_AFTER_S = 3600
# A new transformer ratio multiplies a register. Real use never adds both this much and a tenth in one step.
MIN_LEAP = 250


def day_of(row: Row) -> int:
    """Days since 1970 on the meter's clock, so a day has 23 or 25 hours when the clock changes."""
    return (row.time + row.utc_offset) // DAY_S


class Register:
    def __init__(self) -> None:
        self.days: defaultdict[int, Decimal] = defaultdict(Decimal)
        self.undated = Decimal(0)  # used in gaps that span midnight
        self.falls = self.leaps = 0
        self._latest: tuple[Row, Decimal | int] | None = None
        self._fell_at: int | None = None
        self._submeter: object = None

    @property
    def total(self) -> Decimal:
        return sum(self.days.values(), self.undated)

    def add(self, row: Row, value: Decimal | int, submeter: object = None) -> None:
        if submeter:  # its id; another one counts from a value of its own
            if self._submeter not in (None, submeter):
                self._latest = None
            self._submeter = submeter
        if self._latest:
            earlier, earlier_value = self._latest
            rise, is_step = value - earlier_value, row.time - earlier.time <= MAX_STEP_S
            if rise < 0:
                if not self._has_been_reset(row):
                    return
            elif is_step and rise > MIN_LEAP and 10 * rise > earlier_value:
                self.leaps += 1
            elif is_step or day_of(row) == day_of(earlier):
                self.days[day_of(earlier)] += rise  # the reading at 00:00 closes a day
            else:
                self.undated += rise
        if value:  # 0 may be a glitch however long it lasts, and counting from it would book a lifetime
            self._latest, self._fell_at = (row, value), None

    def close(self, row: Row, value: Decimal | int, submeter: object = None) -> None:
        """Take the first reading after the period, if it comes soon enough to finish the last day."""
        if self._latest and row.time - self._latest[0].time <= MAX_STEP_S:
            self.add(row, value, submeter)

    def _has_been_reset(self, row: Row) -> bool:
        if self._fell_at is None:
            self._fell_at = row.time
            self.falls += 1
        return row.time - self._fell_at >= RESET_AFTER_S
