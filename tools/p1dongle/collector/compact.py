"""`p1dongle compact`: pack old readings, and give the space back.

Each pack replaces its rows in one short transaction. So a run can be killed at any point, and a
collector waits only for a moment.
"""

import argparse
import os
import time
from contextlib import closing
from dataclasses import replace
from functools import partial

from p1dongle.collector import packs
from p1dongle.collector.database import add_database_argument, open_database
from p1dongle.collector.payload import Row
from p1dongle.collector.progress import Progress, add_quiet_argument
from p1dongle.collector.schema import Busy, Database, patiently
from p1dongle.collector.selection import DAY_S, Selection, meters
from p1dongle.collector.tables import READINGS, S1_READINGS
from p1dongle.collector.totals.refresh import refresh
from p1dongle.errors import UserError

MAX_READINGS = 2000
MAX_TEXT = 4 * 1024 * 1024
MAX_DAYS = 36_500
# The broker may send the latest messages again, and an S1 reading is known for a repeat only while unpacked.
S1_UNPACKED_S = 3600


def days(text: str) -> float:
    """The type of an option that gives an age."""
    try:
        if 0 <= (number := float(text.replace(",", "."))) <= MAX_DAYS:
            return number
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"takes a number of days from 0 to {MAX_DAYS}, such as 30")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_database_argument(parser)
    parser.add_argument(
        "--older-than",
        type=days,
        required=True,
        metavar="DAYS",
        help="younger readings stay in the table `readings`",
    )
    add_quiet_argument(parser)


def run(args: argparse.Namespace) -> int:
    with open_database(args.db) as database:  # only for reading, or a mistyped name would be created
        size = database.size()
    count = pack_before(args.db, int(time.time() - args.older_than * DAY_S), show_progress=not args.quiet)
    print(f"packed {count:,} reading{'' if count == 1 else 's'}", flush=True)
    refresh(args.db, show_progress=not args.quiet)  # only now, because the disk may have been full
    with open_database(args.db, writable=True) as database:
        try:
            database.release_space()
        except Busy:
            print("another program is using the database, so the next run will give the space back")
        else:
            print(f"the database took {size / 1e6:,.1f} MB, and now takes {database.size() / 1e6:,.1f} MB")
    return 0


def pack_before(location: str | os.PathLike[str], end: int, show_progress: bool = False) -> int:
    """Pack the readings from before a Unix time. Returns how many those were."""
    count = 0
    with open_database(location, writable=True) as database:
        sizes = patiently(partial(_survey, database, end))
        with Progress("packing", sum(sizes.values()), show_progress) as progress:
            for selection in sizes:
                while rows := patiently(partial(_oldest, selection)):
                    if patiently(partial(packs.move, database, rows, selection.stream)):
                        count += len(rows)
                        progress.advance(len(rows))
                        selection = replace(selection, start=rows[-1].time)
    return count


def _survey(database: Database, end: int) -> dict[Selection, int]:
    """What each meter has to pack, and how many readings those are."""
    for stream in (READINGS, S1_READINGS):
        if added := [name for name in database.columns(stream.table) if name not in stream.columns]:
            raise UserError(
                f"packing would lose the column {added[0]} that was added to the table `{stream.table}`"
            )
    selections = [Selection(database, meter, end=end) for meter in meters(database)]
    for meter in meters(database, S1_READINGS):
        everything = Selection(database, meter, stream=S1_READINGS)
        if last := everything.last():
            selections.append(replace(everything, end=min(end, last.time - S1_UNPACKED_S)))
    return {selection: selection.count_unpacked() for selection in selections}


def _oldest(selection: Selection) -> list[Row]:
    """As many of the oldest unpacked rows as go in one pack."""
    rows: list[Row] = []
    text = 0
    with closing(selection.unpacked(limit=MAX_READINGS)) as candidates:
        for row in candidates:
            if rows and (text >= MAX_TEXT or row.time - rows[0].time > packs.MAX_SPAN_S):
                break
            rows.append(row)
            text += len(row.reading)
    return rows
