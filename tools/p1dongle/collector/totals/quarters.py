"""The table `quarters`: each meter's use by quarter of an hour, for the owner's own SQL."""

import json
from collections import Counter
from collections.abc import Sequence

from p1dongle.collector.ledger import Account
from p1dongle.collector.periods import Clock
from p1dongle.collector.schema import Database, Transaction
from p1dongle.collector.tables import QUARTER_REGISTERS
from p1dongle.collector.totals.pending import Span


class StoredClock:
    """The clock of some meters as the table has it: that of their latest reading, or else of their first."""

    def __init__(self, database: Database, meters: Sequence[str]) -> None:
        self._database, self._meters = database, meters
        self._offsets: dict[int, int] = {}

    def offset(self, time: int) -> int:
        if time not in self._offsets:
            before = self._nearest("start <= ? ORDER BY start DESC", time)
            nearest = (
                max(before) if before else min(self._nearest("start > ? ORDER BY start", time), default=None)
            )
            self._offsets[time] = nearest[1] if nearest else 0
        return self._offsets[time]

    def _nearest(self, condition: str, time: int) -> list[tuple[int, int]]:
        sql = (
            f"SELECT start, utc_offset FROM quarters WHERE meter = ? AND readings > 0 AND {condition} LIMIT 1"
        )
        return [row for meter in self._meters for row in self._database.query(sql, meter, time)]


def rows(meter: str, account: Account, clock: Clock, readings: Counter[int]) -> list[tuple]:
    """For the quarters that have a reading or a known use. Numbers go as text, which loses no digit."""
    found = []
    for quarter, start in enumerate(account.edges[:-1]):
        use = {name: str(entry.use) for name, entry in account.entries(quarter).items()}
        if use or readings[quarter]:
            columns = [use.pop(name, None) for name in QUARTER_REGISTERS]
            others = ",".join(f"{json.dumps(name)}:{use[name]}" for name in sorted(use))
            marks = " ".join(sorted(account.estimated(quarter))), " ".join(sorted(account.restarted(quarter)))
            where = meter, start, clock.offset(start)
            found.append((*where, readings[quarter], *columns, f"{{{others}}}" if use else None, *marks))
    return found


def replace(transaction: Transaction, window: Span, new: Sequence[tuple]) -> None:
    transaction.run("DELETE FROM quarters WHERE meter = ? AND start >= ? AND start < ?", *window)
    transaction.insert("quarters", new)
