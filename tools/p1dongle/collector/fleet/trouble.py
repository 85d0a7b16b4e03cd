"""What is wrong with a dongle, from its statuses of the last hour. No I/O."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from p1dongle.collector.fleet.health import Status
from p1dongle.collector.periods import HOUR_S

WEAK_SIGNAL_DBM = -85
# In an hour. An update restarts a dongle once, and a damaged message now and then does no harm.
MANY_RESTARTS = 2
MANY_ERRORS = 10


class Trouble(NamedTuple):
    code: str  # for programs
    text: str


def from_statuses(statuses: Sequence[Status]) -> Iterator[Trouble]:
    """They are oldest first."""
    if not statuses:
        return
    latest = statuses[-1]
    restarts = sum(b.uptime_s <= max(a.uptime_s, b.time - a.time) for a, b in pairwise(statuses))
    if restarts >= MANY_RESTARTS:
        yield Trouble("restarts", f"{restarts} restarts in an hour")
    if latest.power_mode not in (None, "normal"):
        yield Trouble("weak_supply", f"weak supply (power mode {latest.power_mode})")
    if latest.signal_dbm is not None and latest.signal_dbm <= WEAK_SIGNAL_DBM:
        yield Trouble("weak_signal", f"weak Wi-Fi ({latest.signal_dbm} dBm)")
    # The counters begin at 0 with each start.
    before = statuses[0] if len(statuses) > 1 and not restarts else Status(latest.dongle, latest.time, 0)
    hours = max(1, (latest.uptime_s - before.uptime_s) / HOUR_S)
    if (errors := ((latest.crc_errors or 0) - (before.crc_errors or 0)) / hours) >= MANY_ERRORS:
        yield Trouble("crc_errors", f"{errors:.0f} damaged messages in an hour")
    if ((latest.held_values or 0) - (before.held_values or 0)) / hours >= MANY_ERRORS:
        yield Trouble("held_values", "a register is held back")
