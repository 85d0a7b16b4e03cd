"""The report as one HTML page, with no script and nothing to fetch."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from html import escape

from p1dongle.collector import plots
from p1dongle.collector.gaps import Gaps
from p1dongle.collector.selection import DAY_S, local_time
from p1dongle.collector.summary import CURRENTS, POWER, REGISTERS, VOLTAGES, Summary

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff;
       max-width: 60rem; margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 1.6rem; margin: 0; overflow-wrap: anywhere }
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


def render(summary: Summary) -> str:
    title = f"Meter {escape(summary.meter)}"
    parts = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title><style>{_STYLE}</style></head><body><h1>{title}</h1>",
        *_overview(summary),
        *_traces(summary),
        *_energy(summary),
        *_peaks(summary),
        *_gaps(summary),
        "</body></html>\n",
    ]
    return "\n".join(parts)


def _overview(summary: Summary) -> Iterator[str]:
    first, last = (_time(local_time(row.time, row.utc_offset)) for row in (summary.first, summary.last))
    yield f"<p>{_count(summary.count, 'reading')} from {first} to {last}.</p>"
    if summary.untimed:
        yield f"<p>Placed at their time of arrival, for want of a timestamp: {summary.untimed:,}.</p>"
    yield '<div class="cards">'
    for name, (label, unit) in REGISTERS.items():
        if name in summary.registers:
            yield _card(label, f"{summary.registers[name].total:f} {unit}", "in this period")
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
    yield "</div>"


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


def _energy(summary: Summary) -> Iterator[str]:
    yield "<h2>Daily energy</h2>"
    registers = {name: summary.registers[name] for name in REGISTERS if name in summary.registers}
    if not registers:
        yield "<p>The readings hold no energy registers.</p>"
        return
    for names in (("energy_import_kwh", "energy_export_kwh"), ("gas_m3",), ("water_m3",), ("heat_gj",)):
        yield _figure(plots.daily(summary, names), f"{REGISTERS[names[0]][0]} per day")
    rows = [
        (
            plots.to_date(day).isoformat(),
            *(f"{register.days[day]:f}" if day in register.days else "" for register in registers.values()),
            f"{min(100, round(100 * summary.covered_s[day] / max(length, 1)))}%",
        )
        for day, length in sorted(summary.day_length_s.items())
    ]
    if any(register.undated for register in registers.values()):
        rows.append(("In gaps across midnight", *(f"{each.undated:f}" for each in registers.values()), ""))
    rows.append(("Total", *(f"{register.total:f}" for register in registers.values()), ""))
    yield _table(("Day", *("{} ({})".format(*REGISTERS[name]) for name in registers), "Day covered"), rows)
    for name, register in registers.items():
        if register.falls:
            yield f"<p>The register {name} fell {_count(register.falls, 'time')}; no fall is counted.</p>"
        if register.leaps:
            yield f"<p>The register {name} leapt {_count(register.leaps, 'time')}; no leap is counted.</p>"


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
        yield _table(("Last reading", "Next reading", "Length"), rows)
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
