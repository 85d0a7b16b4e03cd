"""`p1dongle export`: a meter's readings as CSV, with every digit that the meter sent."""

import argparse
import sys
from datetime import tzinfo
from typing import TextIO
from zoneinfo import ZoneInfo, available_timezones

from p1dongle.collector.cells import Sheet, Style, utc_offset_h
from p1dongle.collector.database import open_database
from p1dongle.collector.payload import fields_of
from p1dongle.collector.periods import LENGTHS
from p1dongle.collector.selection import (
    Selection,
    add_selection_arguments,
    choose_meter,
    local_time,
    meters,
    output_file,
    period_from,
    selected,
    successive_meters,
)
from p1dongle.collector.usage import Usage, write_usage
from p1dongle.errors import UserError

FIRST_COLUMNS = ("timestamp", "time_source", "meter_id", "dongle", "boot", "seq")
MAX_COLUMNS = 2000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_selection_arguments(parser, several_meters=True)
    add = parser.add_argument
    add("-o", "--output", default="-", metavar="FILE", help="default: standard output")
    add("--every", type=str.lower, choices=LENGTHS, help="write the use in each period instead")
    add("--zone", metavar="NAME", help="such as Europe/Amsterdam or UTC (default: the meter's clock)")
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
    add("--list", action="store_true", help="print the ids of the stored meters instead")


def run(args: argparse.Namespace) -> int:
    if args.list:
        with open_database(args.db) as database, output_file(args.output, database) as file:
            for meter in meters(database):
                print(meter, file=file)
        return 0
    style = Style(args.decimal_comma, args.plain, args.spreadsheet, _zone(args.zone) if args.zone else None)
    # Rows that scroll by on the screen would be mixed up with the progress.
    show_progress = not args.quiet and not (args.output == "-" and sys.stdout.isatty() and not args.every)
    (_export_usage if args.every else _export_readings)(args, style, show_progress)
    return 0


def _export_readings(args: argparse.Namespace, style: Style, show_progress: bool) -> None:
    args.meter, *others = args.meter or [None]
    if others:
        raise UserError("only --every can add several meters up: give --meter once")
    with selected(args, style.zone, show_progress) as selection:
        with output_file(args.output, selection.database) as file:
            write_csv(selection, file, style.decimal_comma, style.plain, style.spreadsheet, style.zone)


def _export_usage(args: argparse.Namespace, style: Style, show_progress: bool) -> None:
    start, end = period_from(args, style.zone)
    with open_database(args.db) as database:
        wanted = args.meter or successive_meters(database) or [None]
        chosen = dict.fromkeys(choose_meter(database, meter) for meter in wanted)
        selections = [Selection(database, meter, show_progress=show_progress) for meter in chosen]
        usage = Usage(selections, args.every, start, end, style.zone)
        with output_file(args.output, database) as file:
            write_usage(usage, file, style)


def write_csv(
    selection: Selection,
    file: TextIO,
    decimal_comma: bool = False,
    plain: bool = False,
    spreadsheet: bool = False,
    zone: tzinfo | None = None,
) -> None:
    columns = _columns(selection)
    if spreadsheet:
        columns.insert(1, "utc_offset_h")
    sheet = Sheet(file, Style(decimal_comma, plain, spreadsheet, zone))
    sheet.write(columns)
    for row in selection.scan("writing"):
        timestamp = local_time(row.time, row.utc_offset)
        fields = fields_of(row)
        fields.update(timestamp=timestamp, time_source=row.time_source, meter_id=row.meter, dongle=row.dongle)
        if spreadsheet:
            fields["utc_offset_h"] = utc_offset_h(timestamp.astimezone(zone) if zone else timestamp)
        sheet.write(map(fields.get, columns))


def _columns(selection: Selection) -> list[str]:
    """Every name in the period. It takes a pass of its own, as a field may first appear in the last row."""
    names = dict.fromkeys(FIRST_COLUMNS)
    for row in selection.scan("finding the columns"):
        names.update(fields_of(row))
        if len(names) > MAX_COLUMNS:
            raise UserError(f"the readings have over {MAX_COLUMNS} different fields: choose a shorter period")
    return list(names)


def _zone(name: str) -> tzinfo:
    for known in available_timezones():
        if known.lower() == name.strip().lower():
            return ZoneInfo(known)
    raise UserError(f"there is no time zone {name}: --zone takes a name such as Europe/Amsterdam or UTC")
