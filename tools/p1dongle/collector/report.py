"""`p1dongle report`: plots, daily energy, base load, peaks and gaps on one HTML page."""

import argparse

from p1dongle.collector import page
from p1dongle.collector.selection import add_selection_arguments, output_file, selected
from p1dongle.collector.summary import Summary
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
    with selected(args, show_progress=not args.quiet) as selection:
        html = page.render(Summary(selection, args.gap))
        with output_file(args.output, selection.database) as file:
            file.write(html)
    if args.output != "-":
        print(f"wrote {args.output}")
    return 0
