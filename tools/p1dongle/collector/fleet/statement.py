"""`p1dongle statement`: what each meter has used in a period, and whether that figure can be trusted."""

import argparse
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import Any

from meterport.fields import find_rank
from p1dongle.collector.cells import Sheet, Style
from p1dongle.collector.database import add_database_argument
from p1dongle.collector.fleet import tariff
from p1dongle.collector.fleet.lines import Line, find_lines
from p1dongle.collector.options import Period, add_csv_arguments, output_file
from p1dongle.collector.payload import YEARS
from p1dongle.collector.progress import add_quiet_argument
from p1dongle.collector.totals.readers import catch_up, migrated
from p1dongle.errors import UserError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_database_argument(parser)
    add = parser.add_argument
    add("--from", dest="start", type=_date, required=True, metavar="DATE", help="such as 2026-11-01")
    add("--to", dest="end", type=_date, required=True, metavar="DATE", help="the last day to include")
    add(
        "--price",
        type=tariff.price,
        action="append",
        default=[],
        metavar="NAME=AMOUNT",
        help="such as import=0.25 or gas=1.40; repeat it for each price. Adds a column `cost`",
    )
    add("--per-home", action="store_true", help="one row for an old meter and the one that has replaced it")
    add_csv_arguments(parser)
    add_quiet_argument(parser)


def run(args: argparse.Namespace) -> int:
    if args.end < args.start:
        raise UserError("--to is before --from")
    prices = dict(args.price)
    if len(prices) < len(set(args.price)):
        raise UserError("--price has two amounts for one register")
    period = Period(args.start, args.end + timedelta(days=1))
    catch_up(args.db, not args.quiet, period.end)
    with migrated(args.db, not args.quiet) as database:
        lines = list(find_lines(database, period, args.per_home))
        if not lines:
            raise UserError(f"{database.name} holds no readings yet")
        with output_file(args.output, database) as file:
            sheet = Sheet(file, Style(args.decimal_comma, args.plain, args.spreadsheet))
            sheet.write_table(_rows(lines, prices))
    return 0


def _date(text: str) -> datetime:
    try:
        if (day := date.fromisoformat(text.strip())).year in YEARS:
            return datetime.combine(day, datetime.min.time())
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"takes a date such as 2026-11-01, from {YEARS[0]} to {YEARS[-1]}")


def _rows(lines: list[Line], prices: tariff.Amounts) -> Iterator[dict[str, Any]]:
    registers = sorted(
        {name for line in lines for name in line.entries}, key=lambda name: find_rank(name) or 0
    )
    for line in lines:
        row: dict[str, Any] = {
            "home": line.home,
            "meter_id": " ".join(line.meters),
            "dongle": line.dongle,
            "start": line.start,
            "end": line.end,
            "complete": "yes" if line.is_complete else "no",
        }
        for name in registers:
            entry = line.entries.get(name)
            row[f"{name}_start"] = entry and entry.opening
            row[f"{name}_end"] = entry and entry.closing
            row[name] = entry and entry.use
        notes = line.notes
        if prices:
            row["cost"] = tariff.total_cost(line.uses, prices)
            if row["cost"] is None and line.entries:
                notes = [*notes, "the prices do not fit this meter's tariffs"]
        yield row | {"estimated": " ".join(line.estimated), "note": "; ".join(notes)}
