"""`p1dongle report`: plots, daily energy, base load, peaks and gaps on one HTML page."""

import argparse
import time
from collections.abc import Iterator

from p1dongle.collector import page
from p1dongle.collector.choice import chosen_meters
from p1dongle.collector.database import open_database
from p1dongle.collector.fleet.homes import find_homes
from p1dongle.collector.options import Period, add_selection_arguments, output_file, period_from
from p1dongle.collector.registers import is_main
from p1dongle.collector.schema import Database
from p1dongle.collector.selection import END_OF_TIME, Selection
from p1dongle.collector.summary import Summary
from p1dongle.collector.totals.readers import catch_up
from p1dongle.collector.usage import Usage
from p1dongle.errors import UserError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_selection_arguments(parser)
    add = parser.add_argument
    add("-o", "--output", default="report.html", metavar="FILE", help="or - (default: report.html)")
    add(
        "--gap",
        type=int,
        metavar="SECONDS",
        help="a longer silence is a gap (default: from the usual interval)",
    )


def run(args: argparse.Namespace) -> int:
    if args.gap is not None and args.gap < 1:
        raise UserError("--gap takes 1 second or more")
    catch_up(args.db, not args.quiet)
    with open_database(args.db) as database:
        report = gather(database, chosen_meters(database, args), period_from(args), args.gap, not args.quiet)
        html = page.render(report)
        with output_file(args.output, database) as file:
            file.write(html)
    if args.output != "-":
        print(f"wrote {args.output}")
    return 0


def gather(
    database: Database,
    meters: list[str],
    period: Period,
    gap_s: int | None = None,
    show_progress: bool = False,
) -> page.Report:
    """The use is that of `export --every day`."""
    everything = [Selection(database, meter, show_progress=show_progress) for meter in meters]
    with_readings = {each.meter: each for each in map(period.of, everything) if each.first()}
    if not with_readings:
        raise UserError(
            "; ".join(
                f"meter {each.meter} has no readings in that period; they run {each.span()}"
                for each in everything
            )
        )
    usage = Usage(everything, "day", period, wanted=is_main)
    homes = find_homes(database)
    names = [homes[meter].name for meter in meters if meter in homes and homes[meter].is_named]
    summaries = list(_summaries(usage, with_readings, period, gap_s))
    return page.Report(
        list(dict.fromkeys(names)) if len(names) == len(meters) else [], meters, usage, summaries
    )


def _summaries(
    usage: Usage, selections: dict[str, Selection], period: Period, gap_s: int | None
) -> Iterator[Summary]:
    start, end = period.instants(usage.clock)
    if start != -END_OF_TIME:
        start = max(start, 0)
    if end != END_OF_TIME:
        end = min(end, int(time.time()))  # nothing is missing from a future that is yet to come
    for meters in usage.successions:
        if own := [selections[meter] for meter in meters if meter in selections]:
            yield Summary(own, gap_s, start, end)
