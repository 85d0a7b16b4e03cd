"""The options that the commands share: a period, and a file to write.

Dates and times without an offset are on the meter's own clock. Each row holds its UTC offset, so
days come out right across clock changes, whatever zone this computer is in.
"""

import argparse
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta, tzinfo
from pathlib import Path
from typing import NamedTuple, TextIO

from p1dongle.collector.database import add_database_argument
from p1dongle.collector.periods import Clock, instant
from p1dongle.collector.progress import add_quiet_argument
from p1dongle.collector.schema import Database
from p1dongle.collector.selection import END_OF_TIME, MAX_UTC_OFFSET_S, Selection
from p1dongle.errors import UserError


class Period(NamedTuple):
    """An end that has no zone is on the meter's clock."""

    start: datetime | None = None
    end: datetime | None = None  # excluded

    def instants(self, clock: Clock) -> tuple[int, int]:
        start = instant(self.start, clock) if self.start else -END_OF_TIME
        return start, instant(self.end, clock) if self.end else END_OF_TIME

    def of(self, everything: Selection) -> Selection:
        return replace(
            everything,
            start=_first_at(everything, self.start) if self.start else -END_OF_TIME,
            end=_first_at(everything, self.end) if self.end else END_OF_TIME,
        )


def add_selection_arguments(parser: argparse.ArgumentParser) -> None:
    add_database_argument(parser)
    add = parser.add_argument
    which = parser.add_mutually_exclusive_group()
    which.add_argument(
        "--meter",
        action="append",
        metavar="ID",
        help="needed when the database holds several meters; repeat it to add them up",
    )
    which.add_argument("--home", metavar="NAME", help="all meters of a home that `p1dongle fleet` has named")
    add("--from", dest="start", metavar="WHEN", help="such as 2026-12-01 or 2026-12-01T08:00, in meter time")
    add("--to", dest="end", metavar="WHEN", help="the last day to include, or the time to stop before")
    add_quiet_argument(parser)


def add_csv_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", default="-", metavar="FILE", help="default: standard output")
    add(
        "--spreadsheet",
        "--excel",
        action="store_true",
        help="for Excel with a decimal comma: byte-order mark, semicolons, local time",
    )
    add("--decimal-comma", action="store_true", help="write 1,5 for 1.5, with semicolons between cells")
    add(
        "--plain", action="store_true", help="for programs: no ' before text that a spreadsheet would convert"
    )


def period_from(args: argparse.Namespace, zone: tzinfo | None = None) -> Period:
    def read(text: str | None, option: str, past_a_date: timedelta) -> datetime | None:
        if not text:
            return None
        moment = _moment(text, option, past_a_date)
        return moment if moment.tzinfo else moment.replace(tzinfo=zone)

    return Period(read(args.start, "--from", timedelta(0)), read(args.end, "--to", timedelta(days=1)))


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


def _first_at(everything: Selection, moment: datetime) -> int:
    """UTC seconds. Without an offset: those of the first reading whose own clock has reached `moment`."""
    if moment.tzinfo:
        return int(moment.timestamp())
    wall = int(moment.replace(tzinfo=UTC).timestamp())
    with closing(replace(everything, start=wall - MAX_UTC_OFFSET_S).rows(with_text=False)) as rows:
        return next((row.time for row in rows if row.time + row.utc_offset >= wall), END_OF_TIME)
