"""`p1dongle fleet`: which dongles are alive. The exit status is 1 if any has trouble."""

import argparse
import json
import time
from datetime import datetime
from functools import partial

from rich.cells import cell_len, set_cell_size

from p1dongle.collector.database import add_database_argument, open_database
from p1dongle.collector.fleet import homes
from p1dongle.collector.fleet.dongles import Dongle, find_dongles
from p1dongle.collector.fleet.trouble import Trouble
from p1dongle.collector.progress import add_quiet_argument
from p1dongle.collector.schema import Database, patiently
from p1dongle.collector.totals.readers import migrated
from p1dongle.errors import UserError, printable

SILENT_AFTER_MINUTES = 15
HEADINGS = ("Name", "Dongle", "Meter", "Last seen", "Online", "Version", "Trouble")
ONLINE = {True: "yes", False: "no", None: None}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_database_argument(parser)
    add = parser.add_argument
    add("--json", action="store_true", help="a line of JSON for each dongle")
    add("--trouble", action="store_true", help="only the dongles that have trouble")
    add(
        "--silent-after",
        type=int,
        default=SILENT_AFTER_MINUTES,
        metavar="MINUTES",
        help="a longer time without a reading is trouble (default: %(default)s)",
    )
    add(
        "--name",
        nargs=2,
        action="append",
        default=[],
        metavar=("ID", "NAME"),
        help="name the home of a dongle or a meter; '' takes the name away",
    )
    add(
        "--retire",
        action="append",
        default=[],
        metavar="DONGLE",
        help="leave out a dongle that was taken away, until it is seen again",
    )
    add_quiet_argument(parser)


def run(args: argparse.Namespace) -> int:
    if args.silent_after < 1:
        raise UserError("--silent-after takes 1 minute or more")
    with migrated(args.db, show_progress=not args.quiet) as database:
        now = int(time.time())
        dongles = find_dongles(database, now)
        if not dongles:
            raise UserError(f"{database.name} knows no dongle yet")
    if args.name or args.retire:
        with open_database(args.db, writable=True) as database:
            patiently(partial(_change, database, dongles, args.name, args.retire, now))
        return 0
    states = [
        (each, list(each.troubles(now, 60 * args.silent_after))) for each in dongles if not each.is_retired
    ]
    troubled = [(dongle, troubles) for dongle, troubles in states if troubles]
    listed = troubled if args.trouble else states
    if args.json:
        for dongle, troubles in listed:
            print(json.dumps(_members(dongle, troubles)))
    elif listed:
        _print_table([HEADINGS, *(_cells(dongle, troubles) for dongle, troubles in listed)])
        print(f"\nTrouble with {len(troubled)} of {len(states)}.")
    return 1 if troubled else 0


def _change(
    database: Database, dongles: list[Dongle], names: list[list[str]], retired: list[str], now: int
) -> None:
    """All or nothing."""
    by_id = {dongle.id: dongle for dongle in dongles}
    with database.writing() as transaction:
        meters = homes.find_homes(database)
        for id, text in names:
            if id not in by_id and id not in meters:
                raise UserError(f"there is no dongle or meter {printable(id)}; `p1dongle fleet` lists them")
            meter = by_id[id].meter if id in by_id else id
            name = homes.clean_name(text)
            homes.give_name(transaction, meter if meter and meter in meters else id, name)
            if not name:  # also one that the dongle got before it had a meter
                homes.give_name(transaction, id, name)
        for id in retired:
            if id not in by_id:
                raise UserError(f"there is no dongle {printable(id)}; `p1dongle fleet` lists them")
            transaction.run(
                """INSERT INTO dongles (dongle, retired_time) VALUES (?, ?)
                ON CONFLICT (dongle) DO UPDATE SET retired_time = excluded.retired_time""",
                *(id, max(now, by_id[id].last_seen or 0)),
            )
        homes.write_homes(database, transaction)
        transaction.commit()


def _members(dongle: Dongle, troubles: list[Trouble]) -> dict[str, object]:
    return {
        "dongle": dongle.id,
        "name": dongle.name,
        "meter_id": dongle.meter,
        "last_seen": dongle.last_seen and _local(dongle.last_seen).isoformat(),
        "last_reading": dongle.last_reading and _local(dongle.last_reading).isoformat(),
        "online": dongle.is_online,
        "version": dongle.version,
        "trouble": dict(troubles),
    }


def _cells(dongle: Dongle, troubles: list[Trouble]) -> tuple[str, ...]:
    seen = dongle.last_seen and f"{_local(dongle.last_seen):%Y-%m-%d %H:%M}"
    texts = dongle.name, dongle.id, dongle.meter, seen, ONLINE[dongle.is_online], dongle.version
    return tuple(printable(text or "-") for text in (*texts, "; ".join(each.text for each in troubles)))


def _print_table(rows: list[tuple[str, ...]]) -> None:
    """A line for each row however narrow the terminal is, so that `grep` finds it."""
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(set_cell_size, row, widths)).rstrip())


def _local(time: int) -> datetime:
    return datetime.fromtimestamp(time).astimezone()
