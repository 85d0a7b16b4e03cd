"""The table `pending`: the spans of time in which a meter has readings that the totals do not hold yet.

A trigger notes each new reading. A refresh claims what is noted, so that readings which come while it
works are noted anew. It takes a span away in the transaction that writes its totals, and so it can be
killed at any point. Of two refreshes, the one that claimed last goes on.
"""

from collections.abc import Iterable
from typing import NamedTuple

from p1dongle.collector.periods import QUARTER_S
from p1dongle.collector.schema import Database, Transaction
from p1dongle.collector.selection import DAY_S, meters
from p1dongle.collector.swaps import life_of

MAX_SPAN_S = 16 * DAY_S  # of one transaction
# Spans this close are done together, since each needs the readings around it anyway.
JOIN_S = 12 * 3600


class Overtaken(Exception):
    """Another refresh has claimed the work."""


class Span(NamedTuple):
    meter: str
    since: int
    until: int  # excluded

    @classmethod
    def around(cls, meter: str, first: int, last: int) -> "Span":
        """In whole quarters."""
        return cls(meter, first - first % QUARTER_S, last - last % QUARTER_S + QUARTER_S)


def is_migrated(database: Database) -> bool:
    """Whether the readings from before the fleet's tables are in them."""
    return database.has_table("p1dongle_fleet_schema") and _migration(database) == "done"


def has_any_outside(database: Database, start: int, end: int) -> bool:
    return bool(database.value("SELECT 1 FROM pending WHERE since < ? OR since >= ? LIMIT 1", start, end))


def start_afresh(database: Database) -> None:
    with database.writing(alone=True) as transaction:
        transaction.run("UPDATE p1dongle_fleet_schema SET migration = 'due', refreshes = refreshes + 1")
        for table in ("quarters", "rises", "pairings", "pending"):
            transaction.run(f"DELETE FROM {table}")
        transaction.commit()


def to_migrate(database: Database) -> list[Span] | None:
    """All readings, if the migration is still to begin."""
    if _migration(database) != "due":
        return None
    lives = [life_of(database, meter) for meter in meters(database)]
    return [Span.around(life.meter, life.first_time, life.last_time) for life in lives]


def claim(database: Database, everything: list[Span] | None) -> int:
    """Returns the number of this refresh."""
    # Alone, or a reading that is not committed yet could rely on a note that we claim and finish without it.
    with database.writing(alone=True) as transaction:
        transaction.run("UPDATE p1dongle_fleet_schema SET refreshes = refreshes + 1")
        transaction.run("UPDATE pending SET is_new = NULL WHERE is_new = 1")
        if everything is not None and _migration(database) == "due":
            add(transaction, everything)
            transaction.run("UPDATE p1dongle_fleet_schema SET migration = 'begun'")
        number = database.value("SELECT refreshes FROM p1dongle_fleet_schema")
        transaction.commit()
    return number


def days_claimed(database: Database) -> int:
    return (
        int(database.value("SELECT coalesce(sum(until - since), 0) FROM pending WHERE is_new IS NULL"))
        // DAY_S
    )


def next_span(database: Database) -> Span | None:
    """A meter's oldest claimed span, joined to those close behind it."""
    sql = "SELECT meter, since, until FROM pending WHERE is_new IS NULL ORDER BY meter, since LIMIT 2000"
    claimed = [Span._make(row) for row in database.query(sql)]
    if not claimed:
        return None
    meter, since, until = claimed[0]
    for span in claimed:
        if span.meter == meter and span.since <= until + JOIN_S:
            until = max(until, span.until)
    return Span(meter, since, min(until, since + MAX_SPAN_S))


def hold_claim(transaction: Transaction, number: int) -> None:
    """Raises Overtaken. Otherwise no other refresh can claim until the transaction ends."""
    if not transaction.run(
        "UPDATE p1dongle_fleet_schema SET refreshes = refreshes WHERE refreshes = ?", number
    ):
        raise Overtaken


def take_away(transaction: Transaction, done: Span) -> None:
    """Nothing claimed of this meter is older than `done`."""
    claimed = "meter = ? AND since < ? AND is_new IS NULL"
    transaction.run(f"DELETE FROM pending WHERE {claimed} AND until <= ?", done.meter, done.until, done.until)
    transaction.run(f"UPDATE pending SET since = ? WHERE {claimed}", done.until, done.meter, done.until)


def add(transaction: Transaction, spans: Iterable[Span]) -> None:
    """They are claimed at once, so the running refresh does them."""
    transaction.insert("pending", [(*span, None) for span in spans])


def end_migration(transaction: Transaction) -> None:
    transaction.run("UPDATE p1dongle_fleet_schema SET migration = 'done' WHERE migration = 'begun'")


def _migration(database: Database) -> str:
    return database.value("SELECT migration FROM p1dongle_fleet_schema")
