"""`p1dongle export`: a meter's readings as CSV, with every digit that the meter sent."""

import argparse
import sys
from datetime import tzinfo
from typing import Any, TextIO
from zoneinfo import ZoneInfo, available_timezones

from p1dongle.collector.cells import Sheet, Style, utc_offset_h
from p1dongle.collector.choice import chosen_meters, only_meter
from p1dongle.collector.database import open_database
from p1dongle.collector.options import add_csv_arguments, add_selection_arguments, output_file, period_from
from p1dongle.collector.payload import fields_of
from p1dongle.collector.periods import LENGTHS
from p1dongle.collector.schema import Database
from p1dongle.collector.selection import Selection, local_time, meters
from p1dongle.collector.tables import READINGS, S1_EVENTS, S1_READINGS, Stream
from p1dongle.collector.totals.readers import catch_up
from p1dongle.collector.usage import Usage
from p1dongle.errors import UserError

FIRST_COLUMNS = ("timestamp", "time_source", "meter_id", "dongle")
MAX_COLUMNS = 2000
S1_STREAMS = {"readings": S1_READINGS, "events": S1_EVENTS}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_selection_arguments(parser)
    add_csv_arguments(parser)
    what = parser.add_mutually_exclusive_group()
    what.add_argument("--every", type=str.lower, choices=LENGTHS, help="write the use in each period instead")
    what.add_argument("--s1", choices=S1_STREAMS, help="write what came from the S1 port instead")
    add = parser.add_argument
    add("--zone", metavar="NAME", help="such as Europe/Amsterdam or UTC (default: the meter's clock)")
    add("--list", action="store_true", help="print the ids of the stored meters instead")


def run(args: argparse.Namespace) -> int:
    style = Style(args.decimal_comma, args.plain, args.spreadsheet, _zone(args.zone) if args.zone else None)
    # Rows that scroll by on the screen would be mixed up with the progress.
    show_progress = not args.quiet and not (args.output == "-" and sys.stdout.isatty() and not args.every)
    stream = S1_STREAMS.get(args.s1, READINGS)
    if args.every:
        catch_up(args.db, show_progress)
    with open_database(args.db) as database:
        if args.s1 and not (database.has_table(stream.table) and any(meters(database, stream))):
            raise UserError(f"{database.name} holds no S1 {args.s1}")
        if args.list:
            with output_file(args.output, database) as file:
                file.writelines(f"{meter}\n" for meter in meters(database, stream))
        elif args.every:
            _export_usage(database, args, style, show_progress)
        else:
            _export_readings(database, stream, args, style, show_progress)
    return 0


def _export_readings(
    database: Database, stream: Stream, args: argparse.Namespace, style: Style, show_progress: bool
) -> None:
    meter = only_meter(database, args, stream)
    everything = Selection(database, meter, show_progress=show_progress, stream=stream)
    selection = period_from(args, style.zone).of(everything)
    if selection.first() is None:
        raise UserError(f"meter {meter} has no readings in that period; they run {selection.span()}")
    with output_file(args.output, database) as file:
        write_csv(selection, file, style.decimal_comma, style.plain, style.spreadsheet, style.zone)


def _export_usage(database: Database, args: argparse.Namespace, style: Style, show_progress: bool) -> None:
    selections = [
        Selection(database, meter, show_progress=show_progress) for meter in chosen_meters(database, args)
    ]
    usage = Usage(selections, args.every, period_from(args, style.zone), style.zone)
    if not usage.periods:
        spans = "; ".join(f"{each.meter} has readings {each.span()}" for each in selections)
        raise UserError(f"no register has two values around that period; {spans}")
    with output_file(args.output, database) as file:
        Sheet(file, style).write_table(_usage_row(usage, period, style) for period in usage.periods)


def _usage_row(usage: Usage, period: int, style: Style) -> dict[str, Any]:
    row: dict[str, Any] = {"start": usage.start_of(period), "end": usage.start_of(period + 1)}
    if style.spreadsheet:
        row["utc_offset_h"] = utc_offset_h(row["start"])
    row["meter_id"] = " ".join(meter for meter, counts in usage.readings.items() if counts[period])
    row["readings"] = sum(counts[period] for counts in usage.readings.values())
    row.update((name, usage.use(name, period)) for name in usage.registers)
    row["estimated"] = " ".join(usage.estimated(period))
    row["restarted"] = " ".join(usage.restarted(period))
    row["complete"] = "yes" if usage.is_complete(period) else "no"
    return row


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
    names = dict.fromkeys(FIRST_COLUMNS + (("boot", "seq") if selection.stream is READINGS else ()))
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
