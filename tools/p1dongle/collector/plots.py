"""The report's plots, as SVG to put inline in a page."""

import io
import math
from datetime import timedelta, timezone
from typing import Any

import matplotlib
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from p1dongle.collector.selection import DAY_S
from p1dongle.collector.summary import Point, Summary
from p1dongle.collector.usage import Usage

SIZE_INCHES = (10, 2.7)
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7")  # distinct to colour-blind readers too
MIN_DAYS_SHOWN = 7
_STYLE: Any = {
    "svg.fonttype": "none",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "date.epoch": "1970-01-01T00:00:00",
}


@matplotlib.rc_context(_STYLE)
def traces(summary: Summary, labels: dict[str, str], unit: str) -> str:
    """Each field's mean as a line, in a band from its lowest to its highest value. Empty without data."""
    present = [
        (name, colour) for name, colour in zip(labels, COLOURS, strict=False) if name in summary.traces
    ]
    if not present:
        return ""
    axes = _axes(unit)
    for name, colour in present:
        times, lows, means, highs = zip(*_outline(summary, list(summary.traces[name].values())), strict=True)
        axes.fill_between(times, lows, highs, color=colour, alpha=0.22, linewidth=0)
        alone: Any = _between_gaps(means)  # a line cannot show these
        axes.plot(times, means, ".-", color=colour, linewidth=0.9, label=labels[name], markevery=alone)
    for gap in summary.silences.listed():
        axes.axvspan(gap.before.timestamp() / DAY_S, gap.after.timestamp() / DAY_S, color="#d55e0026", lw=0)
    margin = max((summary.last.time - summary.first.time) / 200, 3)
    axes.set_xlim((summary.first.time - margin) / DAY_S, (summary.last.time + margin) / DAY_S)
    return _finish(axes, summary.last.utc_offset, legend=len(present) > 1)


@matplotlib.rc_context(_STYLE)
def daily(usage: Usage, labels: dict[str, str], unit: str) -> str:
    """Bars for the days of registers that share a unit. Empty without any."""
    if not labels:
        return ""
    axes = _axes(f"{unit} a day")
    width = 0.8 / len(labels)
    days = [dates.date2num(usage.start_of(period).date()) for period in usage.periods]
    for number, (name, label) in enumerate(labels.items()):
        places = [day - 0.4 + (number + 0.5) * width for day in days]
        heights = [float(usage.use(name, period) or 0) for period in usage.periods]
        axes.bar(places, heights, width, color=COLOURS[number], label=label)
    first, last = days[0], days[-1]
    margin = max(0.6, (MIN_DAYS_SHOWN - (last - first)) / 2)  # keeps the ticks on whole days
    axes.set_xlim(first - margin, last + margin)
    axes.set_ylim(bottom=0)
    return _finish(axes, 0, legend=True)


def _outline(summary: Summary, points: list[Point]) -> list[tuple[float, float, float, float]]:
    """Days since 1970, low, mean and high of each point. NaN breaks the line at a gap."""
    outline = []
    previous = points[0]
    for point in points:
        if point.first - previous.last > max(summary.gap_s, summary.slice_s):
            outline.append((point.first / DAY_S, math.nan, math.nan, math.nan))
        outline.append(
            ((point.first + point.last) / 2 / DAY_S, point.low, point.total / point.count, point.high)
        )
        previous = point
    return outline


def _between_gaps(values: tuple[float, ...]) -> list[bool]:
    padded = (math.nan, *values, math.nan)
    return [
        math.isnan(before) and math.isnan(after) for before, after in zip(padded, padded[2:], strict=False)
    ]


def _axes(unit: str) -> Axes:
    figure = Figure(figsize=SIZE_INCHES)
    figure.subplots_adjust(left=0.08, right=0.99, top=0.9, bottom=0.16)  # the same for all, so they line up
    return figure.add_subplot(ylabel=unit)


def _finish(axes: Axes, utc_offset: int, legend: bool) -> str:
    zone = timezone(timedelta(seconds=utc_offset))
    locator = dates.AutoDateLocator(tz=zone, minticks=4)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=zone))
    if legend:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=4, frameon=False, borderaxespad=0)
    svg = io.StringIO()
    metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    axes.figure.savefig(svg, format="svg", metadata=metadata)  # type: ignore[union-attr]
    text = svg.getvalue()
    return text[text.index("<svg") :]
