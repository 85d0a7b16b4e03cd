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
    """A meter's clock as the table has it."""

    def __init__(self, database: Database, meter: str) -> None:
        self._database, self._meter = database, meter

    def offset(self, time: int) -> int:
        sql = "SELECT utc_offset FROM quarters WHERE meter = ? AND start {} ? ORDER BY start {} LIMIT 1"
        offset = self._database.value(sql.format("<=", "DESC"), self._meter, time)
        if offset is None:
            offset = self._database.value(sql.format(">", "ASC"), self._meter, time)
        return offset or 0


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
