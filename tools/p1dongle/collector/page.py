"""The report as one HTML page, with no script and nothing to fetch."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from html import escape
from typing import NamedTuple

from p1dongle.collector import plots
from p1dongle.collector.gaps import Gaps
from p1dongle.collector.periods import day_of
from p1dongle.collector.selection import DAY_S, local_time
from p1dongle.collector.summary import CURRENTS, POWER, VOLTAGES, Summary
from p1dongle.collector.usage import Usage

REGISTERS = {
    "energy_import_kwh": ("Imported", "kWh"),
    "energy_export_kwh": ("Exported", "kWh"),
    "gas_m3": ("Gas", "m³"),
    "water_m3": ("Water", "m³"),
    "heat_gj": ("Heat", "GJ"),
}
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff;
       max-width: 60rem; margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 1.6rem; margin: 0; overflow-wrap: anywhere }
h1.next { margin-top: 3rem }
h2 { font-size: 1.2rem; margin: 2rem 0 .3rem; border-bottom: 1px solid #d8dde3 }
p, small { color: #525d6b }
p { margin: .4rem 0 }
.cards { display: grid; grid-template-columns: repeat(auto-fit, minmax(9rem, 1fr));
         gap: .7rem; margin: 1.2rem 0 }
.cards div { background: #f2f5f8; border-radius: .5rem; padding: .7rem .9rem }
.cards b { display: block; font-size: 1.15rem; overflow-wrap: anywhere }
figure, .table { margin: .5rem 0; overflow-x: auto }
svg { width: 100%; min-width: 36rem; height: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap }
th, td { padding: .15rem 0 .15rem 1.8rem; text-align: right; border-bottom: 1px solid #e8ebef }
th:first-child, td:first-child { padding-left: 0; text-align: left }
"""


class Report(NamedTuple):
    homes: list[str]  # their names, if each meter has one
    meters: list[str]
    usage: Usage  # of all meters, by day
    summaries: list[Summary]  # meters that stand side by side have one each


def render(report: Report) -> str:
    title = escape(", ".join(report.homes)) or _meters(report.meters)
    parts = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title><style>{_STYLE}</style></head><body><h1>{title}</h1>",
        f"<p>{_meters(report.meters)}</p>" if report.homes else "",
        *(_of_one_home(report) if len(report.usage.successions) == 1 else _side_by_side(report)),
        "</body></html>\n",
    ]
    return "\n".join(parts)


def _of_one_home(report: Report) -> Iterator[str]:
    [summary] = report.summaries
    yield from _readings(summary)
    yield _cards(*_use_cards(report.usage), *_load_cards(summary))
    yield from _traces(summary)
    yield from _energy(report)
    yield from _peaks(summary)
    yield from _gaps(summary)


def _side_by_side(report: Report) -> Iterator[str]:
    yield "<p>The use of these meters is added up. Their power, peaks and gaps follow one by one.</p>"
    present = [meter for summary in report.summaries for meter in summary.meters]
    if absent := [meter for meter in report.meters if meter not in present]:
        yield f"<p>{_meters(absent)}: no readings in this period.</p>"
    yield _cards(*_use_cards(report.usage))
    yield from _energy(report)
    for summary in report.summaries:
        yield f'<h1 class="next">{_meters(summary.meters)}</h1>'
        yield from _readings(summary)
        yield _cards(*_load_cards(summary))
        yield from _traces(summary)
        yield from _peaks(summary)
        yield from _gaps(summary)


def _meters(meters: list[str]) -> str:
    return f"{'Meter' if len(meters) == 1 else 'Meters'} {escape(', '.join(meters))}"


def _readings(summary: Summary) -> Iterator[str]:
    first, last = (_time(local_time(row.time, row.utc_offset)) for row in (summary.first, summary.last))
    yield f"<p>{_count(summary.count, 'reading')} from {first} to {last}.</p>"
    if summary.untimed:
        yield f"<p>Placed at their time of arrival, for want of a timestamp: {summary.untimed:,}.</p>"


def _use_cards(usage: Usage) -> Iterator[str]:
    for name, total in _totals(usage).items():
        label, unit = REGISTERS[name]
        note = "in this period" if usage.is_whole(name) else "incomplete: partly estimated or unknown"
        yield _card(label, f"{total:f} {unit}", note)


def _totals(usage: Usage) -> dict[str, Decimal]:
    return {name: total for name in REGISTERS if (total := usage.total(name)) is not None}


def _load_cards(summary: Summary) -> Iterator[str]:
    if base := summary.load.base():
        yield _card("Base load", f"{base[0]:.0f} W", base[1])
    else:
        yield _card("Base load", "unknown", "it takes a quarter-hour of power readings")
    if summary.load.highest:
        watts, row = summary.load.highest
        yield _card("Peak import", f"{watts:.0f} W", _time(local_time(row.time, row.utc_offset)))
    yield _card(
        "Gaps in time", f"{summary.silences.count:,}", f"{_count(summary.losses.total, 'reading')} not stored"
    )


def _traces(summary: Summary) -> Iterator[str]:
    for heading, labels, unit in (
        ("Power", POWER, "W"),
        ("Current", CURRENTS, "A"),
        ("Voltage", VOLTAGES, "V"),
    ):
        yield f"<h2>{heading}</h2>"
        plot = plots.traces(summary, labels, unit)
        yield _figure(plot, heading) or f"<p>The readings hold no {heading.lower()}.</p>"
        if plot and labels is POWER:
            zone = local_time(summary.last.time, summary.last.utc_offset).tzname()
            yield (
                f"<p>Export is negative. Lines are means over {_duration(summary.slice_s)}, bands run from "
                f"the lowest to the highest reading, and gaps are shaded. Time axes are in {zone}.</p>"
            )


def _energy(report: Report) -> Iterator[str]:
    yield "<h2>Daily energy</h2>"
    usage, totals = report.usage, _totals(report.usage)
    if not totals:
        yield "<p>No energy register has two values in this period.</p>"
        return
    for names in (("energy_import_kwh", "energy_export_kwh"), ("gas_m3",), ("water_m3",), ("heat_gj",)):
        labels: dict[str, str] = {name: REGISTERS[name][0] for name in names if name in totals}
        label, unit = REGISTERS[names[0]]
        yield _figure(plots.daily(usage, labels, unit), f"{label} per day")
    rows = [_day(report, day, list(totals)) for day in usage.periods]
    rows.append(["Total", *(f"{total:f}" for total in totals.values()), "", ""])
    yield _table(
        ("Day", *("{} ({})".format(*REGISTERS[name]) for name in totals), "Day covered", "Note"), rows
    )


def _day(report: Report, day: int, registers: list[str]) -> list[str]:
    usage = report.usage
    start, end = usage.edges[day : day + 2]
    covered_s = sum(each.covered_s[day_of(start, usage.clock.offset(start))] for each in report.summaries)
    share = covered_s / (end - start) / len(usage.successions)
    notes = [] if usage.is_complete(day) else ["incomplete"]
    notes += [f"{name} restarted" for name in usage.restarted(day) if name in registers]
    uses = ("" if (use := usage.use(name, day)) is None else f"{use:f}" for name in registers)
    return [
        usage.start_of(day).date().isoformat(),
        *uses,
        f"{min(100, round(100 * share))}%",
        ", ".join(notes),
    ]


def _peaks(summary: Summary) -> Iterator[str]:
    yield "<h2>Peaks</h2>"
    if peaks := summary.load.peaks():
        yield "<p>The highest quarter-hour averages of imported power, one a day at most.</p>"
        rows = ((_time(start), f"{watts:.0f}") for watts, start in peaks)
        yield _table(("Quarter-hour from", "Average (W)"), rows)
    else:
        yield "<p>No quarter-hour has enough power readings for an average.</p>"


def _gaps(summary: Summary) -> Iterator[str]:
    yield "<h2>Gaps</h2>"
    silences, losses = summary.silences, summary.losses
    rule = f"more than {_duration(summary.gap_s)} without a reading"
    if silences.count:
        total = f"{_count(silences.count, 'gap')} of {rule}, {_duration(silences.total)} in all"
        yield f"<p>By time: {total}.{_shortened(silences)}</p>"
        rows = ((_time(gap.before), _time(gap.after), _duration(gap.size)) for gap in silences.listed())
        yield _table(("From", "To", "Length"), rows)
    else:
        yield f"<p>By time: no gaps of {rule}.</p>"
    if losses.count:
        total = f"{_count(losses.total, 'reading')} numbered by the dongle but not stored"
        yield f"<p>By sequence number: {total}.{_shortened(losses)}</p>"
        lost = (
            (_time(gap.after), gap.dongle, gap.boot, f"{gap.first_seq} to {gap.last_seq}", gap.size)
            for gap in losses.listed()
        )
        yield _table(("Next reading", "Dongle", "Boot", "seq", "Missing"), lost)
    else:
        yield "<p>By sequence number: no gaps.</p>"


def _shortened(gaps: Gaps) -> str:
    listed = len(gaps.listed())
    return f" The {listed} largest gaps follow." if listed < gaps.count else ""


def _cards(*cards: str) -> str:
    return f'<div class="cards">{"".join(cards)}</div>'


def _card(label: str, value: str, note: str) -> str:
    return f"<div>{label} <b>{value}</b> <small>{note}</small></div>"


def _figure(svg: str, description: str) -> str:
    return svg and f'<figure role="img" aria-label="{description}">{svg}</figure>'


def _table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(tag: str, cells: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>\n"

    body = "".join(line("td", row) for row in rows)
    return f'<div class="table"><table>{line("th", headings)}{body}</table></div>'


def _time(moment: datetime) -> str:
    return f"{moment:%Y-%m-%d %H:%M:%S} {moment.isoformat()[19:]}"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _duration(seconds: int) -> str:
    parts = []
    for unit, size in (("d", DAY_S), ("h", 3600), ("min", 60), ("s", 1)):
        amount, seconds = divmod(seconds, size)
        if amount:
            parts.append(f"{amount} {unit}")
    return " ".join(parts)
