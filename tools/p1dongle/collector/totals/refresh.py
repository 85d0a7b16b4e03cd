"""`p1dongle refresh`: bring the tables `quarters` and `homes` up to date with the readings.

The first run on a database of an older p1dongle is its migration. No run changes a reading.
"""

import argparse
import os
import time
from collections import defaultdict
from functools import partial

from p1dongle.collector.database import add_database_argument, open_database
from p1dongle.collector.fleet.homes import write_homes
from p1dongle.collector.progress import Progress, add_quiet_argument
from p1dongle.collector.schema import Database, patiently
from p1dongle.collector.selection import DAY_S
from p1dongle.collector.totals import pending
from p1dongle.collector.totals.pending import Overtaken, Span
from p1dongle.collector.totals.revision import Revision, revise

FIRST_PAUSE_S = 1
LONGEST_STEP_S = 60
POLL_S = 0.5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_database_argument(parser)
    parser.add_argument(
        "--all", action="store_true", help="start from nothing, after you have changed or deleted readings"
    )
    add_quiet_argument(parser)


def run(args: argparse.Namespace) -> int:
    with open_database(args.db):  # only for reading, or a mistyped name would be created
        pass
    refresh(args.db, show_progress=not args.quiet, afresh=args.all)
    return 0


def refresh(location: str | os.PathLike[str], show_progress: bool = False, afresh: bool = False) -> None:
    """Returns when the totals hold every reading that was stored before the call."""
    with open_database(location, writable=True) as database, open_database(location) as reader:
        reader.renew()
        if afresh:
            patiently(partial(pending.start_afresh, database))
        pause_s: float = FIRST_PAUSE_S
        while True:
            began = time.monotonic()
            try:
                return _work_through(database, reader, show_progress)
            except Overtaken:  # each time the other one gets longer, so that one of the two finishes
                pause_s = 2 * max(pause_s, min(time.monotonic() - began, LONGEST_STEP_S))
                _await_other(reader, pause_s)


def _await_other(reader: Database, seconds: float) -> None:
    """No longer than that, for it may have been killed."""
    deadline = time.monotonic() + seconds
    while patiently(partial(pending.next_span, reader)) and time.monotonic() < deadline:
        reader.renew()
        time.sleep(POLL_S)


def _work_through(database: Database, reader: Database, show_progress: bool) -> None:
    """The reader lets its snapshot go before each write: `compact` may hold the lock and wait for it."""
    reader.renew()
    everything = patiently(partial(pending.to_migrate, reader))
    reader.renew()
    number = patiently(partial(pending.claim, database, everything))
    # Two spans could make each other pending for ever. So a span may ask for each other one only once.
    followed_up: dict[Span, set[Span]] = defaultdict(set)
    with Progress("summing up", pending.days_claimed(reader), show_progress, "meter-days") as progress:
        while span := patiently(partial(pending.next_span, reader)):
            revision = patiently(partial(revise, reader, span))
            reader.renew()
            patiently(partial(_commit, database, number, revision, revision.consequences - followed_up[span]))
            followed_up[span] |= revision.consequences
            progress.advance((revision.span.until - revision.span.since) // DAY_S)
    reader.renew()
    patiently(partial(_finish, database, number))


def _commit(database: Database, number: int, revision: Revision, consequences: set[Span]) -> None:
    with database.writing() as transaction:
        pending.hold_claim(transaction, number)
        revision.write(transaction)
        pending.take_away(transaction, revision.span)
        pending.add(transaction, sorted(consequences))
        transaction.commit()


def _finish(database: Database, number: int) -> None:
    with database.writing() as transaction:
        pending.hold_claim(transaction, number)
        write_homes(database, transaction)
        pending.end_migration(transaction)
        transaction.commit()
