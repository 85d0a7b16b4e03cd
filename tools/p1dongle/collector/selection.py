"""One meter's readings over a period: what `export` and `report` work on.

Dates and times without an offset are on the meter's own clock. Each row holds its UTC offset, so
days come out right across clock changes, whatever zone this computer is in.
"""

import argparse
import heapq
import itertools
import sys
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from pathlib import Path
from typing import TextIO

from p1dongle.collector import packs
from p1dongle.collector.database import add_database_argument, open_database
from p1dongle.collector.payload import Row, fields_of
from p1dongle.collector.progress import Progress, add_quiet_argument
from p1dongle.collector.schema import COLUMNS, Database
from p1dongle.errors import UserError

DAY_S = 86_400
MAX_UTC_OFFSET_S = 14 * 3600
END_OF_TIME = 2**62
METERS_IN_A_MESSAGE = 20
SWAP_OVERLAP_S = 3600  # the clocks of an old and a new meter need not agree
_WITHIN = "meter = ? AND time >= ? AND time < ?"


@dataclass(frozen=True)
class Selection:
    """Packed and unpacked readings alike."""

    database: Database
    meter: str
    start: int = -END_OF_TIME
    end: int = END_OF_TIME  # excluded
    show_progress: bool = False

    def rows(self, with_text: bool = True) -> Generator[Row, None, None]:
        """Oldest first. Without their text they come faster, with an empty `reading`."""
        with closing(self.unpacked(with_text)) as unpacked:
            if candidates := self._packs():
                packed = filter(self._holds, packs.merged(self.database, candidates, with_text))
                yield from heapq.merge(packed, unpacked, key=packs.order)
            else:
                yield from unpacked

    def scan(self, task: str, with_text: bool = True) -> Iterator[Row]:
        """The same as `rows`, for a pass that may take long."""
        with Progress(task, self._size() if self.show_progress else 0, self.show_progress) as progress:
            yield from progress.track(self.rows(with_text))

    def unpacked(
        self, with_text: bool = True, limit: int = END_OF_TIME, newest_first: bool = False
    ) -> Generator[Row, None, None]:
        columns = COLUMNS if with_text else COLUMNS.replace("reading", "''")
        keys = ("time", f"dongle COLLATE {self.database.bytewise}", "boot", "seq")
        order = ", ".join(f"{key} DESC" if newest_first else key for key in keys)
        sql = f"SELECT {columns} FROM readings WHERE {_WITHIN} ORDER BY {order} LIMIT {limit}"
        with closing(self.database.query(sql, self.meter, self.start, self.end)) as rows:
            yield from map(Row._make, rows)

    def first(self) -> Row | None:
        packed = filter(self._holds, packs.merged(self.database, self._packs()))
        found = [*self.unpacked(limit=1), *itertools.islice(packed, 1)]
        return min(found, key=packs.order, default=None)

    def last(self) -> Row | None:
        last = max(self.unpacked(limit=1, newest_first=True), default=None)
        for pack in sorted(self._packs(), key=lambda pack: pack.last_time, reverse=True):
            if last and last.time > pack.last_time:
                break
            found = filter(self._holds, packs.rows_of(self.database, pack))
            last = max([last, *found] if last else found, key=packs.order, default=None)
        return last

    def following(self) -> Row | None:
        """The first reading after the period, whose registers close the last day."""
        return replace(self, start=self.end, end=END_OF_TIME).first()

    def preceding(self) -> Row | None:
        return replace(self, start=-END_OF_TIME, end=self.start).last()

    def _holds(self, row: Row) -> bool:
        return self.start <= row.time < self.end

    def _packs(self) -> list[packs.Pack]:
        return packs.overlapping(self.database, self.meter, self.start, self.end)

    def _size(self) -> int:
        """About how many readings there are: a pack at either end counts whole."""
        sql = f"SELECT count(*) FROM readings WHERE {_WITHIN}"
        unpacked = self.database.value(sql, self.meter, self.start, self.end)
        return unpacked + sum(pack.size for pack in self._packs())


def local_time(time: int, utc_offset: int) -> datetime:
    return datetime.fromtimestamp(time, timezone(timedelta(seconds=utc_offset)))


def add_selection_arguments(parser: argparse.ArgumentParser, several_meters: bool = False) -> None:
    add_database_argument(parser)
    add = parser.add_argument
    add(
        "--meter",
        action="append" if several_meters else "store",
        metavar="ID",
        help="needed when the database holds several meters",
    )
    add("--from", dest="start", metavar="WHEN", help="such as 2026-12-01 or 2026-12-01T08:00, in meter time")
    add("--to", dest="end", metavar="WHEN", help="the last day to include, or the time to stop before")
    add_quiet_argument(parser)


@contextmanager
def selected(
    args: argparse.Namespace, zone: tzinfo | None = None, show_progress: bool = False
) -> Iterator[Selection]:
    start, end = period_from(args, zone)
    with open_database(args.db) as database:
        meter = choose_meter(database, args.meter)
        selection = Selection(
            database,
            meter,
            _instant(database, meter, start) if start else -END_OF_TIME,
            _instant(database, meter, end) if end else END_OF_TIME,
            show_progress,
        )
        if selection.first() is None:
            raise UserError(f"meter {meter} has no readings in that period; they run {span(database, meter)}")
        yield selection


def period_from(args: argparse.Namespace, zone: tzinfo | None) -> tuple[datetime | None, datetime | None]:
    """--from and --to. One that is left without a zone is on the meter's clock."""

    def read(text: str | None, option: str, past_a_date: timedelta) -> datetime | None:
        if not text:
            return None
        moment = _moment(text, option, past_a_date)
        return moment if moment.tzinfo else moment.replace(tzinfo=zone)

    return read(args.start, "--from", timedelta(0)), read(args.end, "--to", timedelta(days=1))


def span(database: Database, meter: str) -> str:
    """From when to when a meter has readings, for a message."""
    everything = Selection(database, meter)
    ends = (row for row in (everything.first(), everything.last()) if row)
    return "from " + " to ".join(local_time(row.time, row.utc_offset).isoformat() for row in ends)


def meters(database: Database) -> Iterator[str]:
    """Hops through the indexes, where SELECT DISTINCT would visit every row."""
    tables = ("readings", "packs") if database.has_packs() else ("readings",)
    nexts = " UNION ALL ".join(f"SELECT min(meter) AS meter FROM {table} WHERE meter > ?" for table in tables)
    meter = ""
    while meter := database.value(f"SELECT min(meter) FROM ({nexts}) AS nexts", *[meter] * len(tables)):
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


def choose_meter(database: Database, wanted: str | None) -> str:
    if wanted and Selection(database, wanted).first():
        return wanted
    known = list(itertools.islice(meters(database), METERS_IN_A_MESSAGE + 1))
    if not known:
        raise UserError(f"{database.name} holds no readings yet")
    if not wanted and len(distinct := _distinct_meters(database)) == 1:
        return distinct[0]
    if len(known) > METERS_IN_A_MESSAGE:
        known[-1] = "... (`p1dongle export --list` shows all)"
    problem = f"there is no meter {wanted}" if wanted else "there are several meters"
    raise UserError(f"{problem}; choose with --meter from {', '.join(known)}")


def successive_meters(database: Database) -> list[str]:
    """All meters, oldest first, if each took over the dongle of the one before. Otherwise none."""
    lives = []
    for meter in _distinct_meters(database):
        everything = Selection(database, meter)
        first, last = everything.first(), everything.last()
        assert first and last, "a meter is known by its readings"
        lives.append((first, last))
    lives.sort(key=lambda life: life[0].time)
    for (_, old), (new, _) in itertools.pairwise(lives):
        if new.dongle != old.dongle or new.time < old.time - SWAP_OVERLAP_S:
            return []
    return [first.meter for first, _ in lives]


def _distinct_meters(database: Database) -> list[str]:
    """None if there are too many to look into."""
    known = list(itertools.islice(meters(database), METERS_IN_A_MESSAGE + 1))
    if len(known) > METERS_IN_A_MESSAGE:
        return []
    return [meter for meter in known if not _was_named_later(database, meter)] or known


def _was_named_later(database: Database, meter: str) -> bool:
    """A HAN meter gives its id only in its longer lists, so the first readings after a start may lack it."""
    last = Selection(database, meter).last()
    if last is None or "meter_id" in fields_of(last):
        return False
    return packs.meter_after(database, last) not in (None, meter)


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
    with closing(Selection(database, meter, wall - MAX_UTC_OFFSET_S).rows(with_text=False)) as rows:
        return next((row.time for row in rows if row.time + row.utc_offset >= wall), END_OF_TIME)
