"""For commands that read the totals. They write only if nobody else has summed the readings up."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime

from p1dongle.collector.database import open_database
from p1dongle.collector.schema import Database, Unavailable
from p1dongle.collector.selection import DAY_S
from p1dongle.collector.totals import pending
from p1dongle.collector.totals.refresh import refresh
from p1dongle.errors import UserError

# A running collector has always just stored readings, and sums them up itself within this time.
LIVE_S = 1800
SETTLED_AFTER_S = 2 * DAY_S  # in any zone, and for a submeter that reports daily


@contextmanager
def migrated(location: str, show_progress: bool) -> Iterator[Database]:
    """A snapshot that has the fleet's tables, filled."""
    while True:
        with open_database(location) as database:
            if pending.is_migrated(database):
                yield database
                return
        try:
            refresh(location, show_progress)
        except Unavailable as error:
            raise UserError(f"{error}. Run `p1dongle refresh` once, as a user who may write to it") from error


def catch_up(location: str, show_progress: bool, end: datetime | None = None) -> None:
    """The live readings are left to the collector, unless they may count for a period up to `end`."""
    now = int(time.time())
    settled = int(end.replace(tzinfo=UTC).timestamp()) + SETTLED_AFTER_S if end else 0
    with open_database(location) as database:
        if not pending.is_migrated(database) or not pending.has_any_outside(
            database, max(settled, now - LIVE_S), now + LIVE_S
        ):
            return
    try:
        refresh(location, show_progress)
    except Unavailable as error:  # such as a user who may only read
        print(f"p1dongle: the latest readings are not summed up yet ({error})", file=sys.stderr)
