"""One meter's readings over a period: what `export` and `report` work on.

Dates and times without an offset are on the meter's own clock. Each row holds its UTC offset, so
days come out right across clock changes, whatever zone this computer is in.
"""

import argparse
import itertools
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, timezone
from pathlib import Path
from typing import TextIO

from p1dongle.collector.database import COLUMNS, Database, add_database_argument, open_database
from p1dongle.collector.payload import Row, fields_of
from p1dongle.errors import UserError

DAY_S = 86_400
MAX_UTC_OFFSET_S = 14 * 3600
END_OF_TIME = 2**62
METERS_IN_A_MESSAGE = 20


@dataclass(frozen=True)
class Selection:
    database: Database
    meter: str
    start: int
    end: int  # excluded

    def query(self, columns: str, order: str = "time") -> Iterator[tuple]:
        sql = f"SELECT {columns} FROM readings WHERE meter = ? AND time >= ? AND time < ? ORDER BY {order}"
        return self.database.query(sql, self.meter, self.start, self.end)

    def rows(self) -> Iterator[Row]:
        return map(Row._make, self.query(COLUMNS, "time, dongle, boot, seq"))

    def first(self) -> Row | None:
        return self._one("time, seq")

    def last(self) -> Row | None:
        return self._one("time DESC, seq DESC")

    def following(self) -> Row | None:
        """The first reading after the period, whose registers close the last day."""
        return Selection(self.database, self.meter, self.end, END_OF_TIME).first()

    def _one(self, order: str) -> Row | None:
        rows = list(self.query(COLUMNS, f"{order} LIMIT 1"))
        return Row._make(rows[0]) if rows else None


def local_time(time: int, utc_offset: int) -> datetime:
    return datetime.fromtimestamp(time, timezone(timedelta(seconds=utc_offset)))


def add_selection_arguments(parser: argparse.ArgumentParser) -> None:
    add_database_argument(parser)
    add = parser.add_argument
    add("--meter", metavar="ID", help="needed when the database holds several meters")
    add("--from", dest="start", metavar="WHEN", help="such as 2026-12-01 or 2026-12-01T08:00, in meter time")
    add("--to", dest="end", metavar="WHEN", help="the last day to include, or the time to stop before")


@contextmanager
def selected(args: argparse.Namespace) -> Iterator[Selection]:
    start = _moment(args.start, "--from", timedelta(0)) if args.start else None
    end = _moment(args.end, "--to", timedelta(days=1)) if args.end else None
    with open_database(args.db) as database:
        meter = _choose_meter(database, args.meter)
        selection = Selection(
            database,
            meter,
            _instant(database, meter, start) if start else -END_OF_TIME,
            _instant(database, meter, end) if end else END_OF_TIME,
        )
        if selection.first() is None:
            everything = Selection(database, meter, -END_OF_TIME, END_OF_TIME)
            ends = (row for row in (everything.first(), everything.last()) if row)
            span = " to ".join(local_time(row.time, row.utc_offset).isoformat() for row in ends)
            raise UserError(f"meter {meter} has no readings in that period; they run from {span}")
        yield selection


def meters(database: Database) -> Iterator[str]:
    """Hops through the index, where SELECT DISTINCT would visit every row."""
    meter = ""
    while meter := database.value("SELECT min(meter) FROM readings WHERE meter > ?", meter):
        yield meter


@contextmanager
def output_file(name: str, database: Database) -> Iterator[TextIO]:
    """A UTF-8 file, or standard output for `-`."""
    if name == "-":
        sys.stdout.reconfigure(encoding="utf-8", newline="")  # type: ignore[union-attr]
        yield sys.stdout
        return
    if str(Path(name).resolve()) == database.name:
        raise UserError(f"{name} is the database itself: choose another --output")
    try:
        with open(name, "w", encoding="utf-8", newline="") as file:
            yield file
    except OSError as error:
        raise UserError(f"cannot write {name}: {error.strerror}") from error


def _choose_meter(database: Database, wanted: str | None) -> str:
    if wanted and database.value("SELECT meter FROM readings WHERE meter = ? LIMIT 1", wanted):
        return wanted
    known = list(itertools.islice(meters(database), METERS_IN_A_MESSAGE + 1))
    if not known:
        raise UserError(f"{database.name} holds no readings yet")
    if not wanted and len(known) <= METERS_IN_A_MESSAGE:
        distinct = [meter for meter in known if not _was_named_later(database, meter)] or known
        if len(distinct) == 1:
            return distinct[0]
    if len(known) > METERS_IN_A_MESSAGE:
        known[-1] = "... (`p1dongle export --list` shows all)"
    problem = f"there is no meter {wanted}" if wanted else "there are several meters"
    raise UserError(f"{problem}; choose with --meter from {', '.join(known)}")


def _was_named_later(database: Database, meter: str) -> bool:
    """A HAN meter gives its id only in its longer lists, so the first readings after a start may lack it."""
    last = Selection(database, meter, -END_OF_TIME, END_OF_TIME).last()
    if last is None or "meter_id" in fields_of(last):
        return False
    sql = "SELECT meter FROM readings WHERE dongle = ? AND boot = ? AND seq > ? ORDER BY seq LIMIT 1"
    return database.value(sql, last.dongle, last.boot, last.seq) not in (None, meter)


def _moment(text: str, option: str, past_a_date: timedelta) -> datetime:
    try:
        return datetime.combine(date.fromisoformat(text), datetime.min.time()) + past_a_date
    except OverflowError:
        return datetime.max
    except ValueError:
        pass
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        raise UserError(f"{option} takes a date or time such as 2026-12-01 or 2026-12-01T08:00") from None


def _instant(database: Database, meter: str, moment: datetime) -> int:
    """UTC seconds. Without an offset: those of the first reading whose own clock has reached `moment`."""
    if moment.tzinfo:
        return int(moment.timestamp())
    wall = int(moment.replace(tzinfo=UTC).timestamp())
    sql = "SELECT time FROM readings WHERE meter = ? AND time >= ? AND time + utc_offset >= ?"
    time = database.value(f"{sql} ORDER BY time LIMIT 1", meter, wall - MAX_UTC_OFFSET_S, wall)
    return END_OF_TIME if time is None else time
