"""`p1dongle export`: a meter's readings as CSV, with every digit that the meter sent."""

import argparse
import csv
import json
import re
from decimal import Decimal
from typing import Any, TextIO

from p1dongle.collector.database import open_database
from p1dongle.collector.payload import fields_of
from p1dongle.collector.selection import (
    Selection,
    add_selection_arguments,
    local_time,
    meters,
    output_file,
    selected,
)
from p1dongle.errors import UserError

FIRST_COLUMNS = ("timestamp", "time_source", "meter_id", "dongle", "boot", "seq")
MAX_COLUMNS = 2000

# Spreadsheets leave these alone: a time with an offset, a JSON list or object, and text that starts
# with a letter, unless it could be a truth value or a date such as MAR1.
_STAYS_TEXT = re.compile(
    r"\d{4}-\d\d-\d\dT[\d:]{8}[+-]\d\d:\d\d\Z|[\[{]|\Z"
    r"|(?!(true|false)\s*\Z|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W*\d)[^\W\d_]",
    re.IGNORECASE,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_selection_arguments(parser)
    add = parser.add_argument
    add("-o", "--output", default="-", metavar="FILE", help="default: standard output")
    add("--decimal-comma", action="store_true", help="write 1,5 for 1.5, with semicolons between cells")
    add(
        "--plain", action="store_true", help="for programs: no ' before text that a spreadsheet would convert"
    )
    add("--list", action="store_true", help="print the ids of the stored meters instead")


def run(args: argparse.Namespace) -> int:
    if args.list:
        with open_database(args.db) as database, output_file(args.output, database) as file:
            for meter in meters(database):
                print(meter, file=file)
        return 0
    with selected(args) as selection, output_file(args.output, selection.database) as file:
        write_csv(selection, file, args.decimal_comma, args.plain)
    return 0


def write_csv(selection: Selection, file: TextIO, decimal_comma: bool = False, plain: bool = False) -> None:
    def cell(value: Any) -> str:
        if value is None:
            return ""
        if isinstance(value, str):
            return value if plain or _STAYS_TEXT.match(value) else f"'{value}"
        text = _exact(value)
        return text.replace(".", ",") if decimal_comma and isinstance(value, Decimal) else text

    columns = _columns(selection)
    writer = csv.writer(file, delimiter=";" if decimal_comma else ",")
    writer.writerow(map(cell, columns))
    for row in selection.rows():
        timestamp = local_time(row.time, row.utc_offset).isoformat()
        fields = fields_of(row)
        fields.update(timestamp=timestamp, time_source=row.time_source, meter_id=row.meter, dongle=row.dongle)
        writer.writerow([cell(fields.get(name)) for name in columns])


def _columns(selection: Selection) -> list[str]:
    """Every name in the period. It takes a pass of its own, as a field may first appear in the last row."""
    names = dict.fromkeys(FIRST_COLUMNS)
    for row in selection.rows():
        names.update(fields_of(row))
        if len(names) > MAX_COLUMNS:
            raise UserError(f"the readings have over {MAX_COLUMNS} different fields: choose a shorter period")
    return list(names)


def _exact(value: Any) -> str:
    """JSON, which the json module cannot write for a Decimal."""
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, list):
        return f"[{','.join(map(_exact, value))}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{json.dumps(name)}:{_exact(item)}" for name, item in value.items()) + "}"
    return str(value) if type(value) is int else json.dumps(value)
