"""Reads a profile generic, such as the peak history or the failure log.

Its form is (entries)(code 1)...(code n), and then for each entry (time)(value 1)...(value n). Only the JSON
is ever asked for, so that is what is kept: a year of peaks takes far less heap that way.
"""

from meterport.dsmr.digits import read_time
from meterport.encode import Writer
from meterport.fields import find_name
from meterport.lines.values import if_set, read_code, read_quantity
from meterport.spelling import unit_of
from meterport.viper import const

if False:  # types only
    from typing import Any

    from meterport.timestamps import Zone

_MAX_ENTRIES = const(24)
_MAX_COLUMNS = const(16)
_DURATION = bytes((96, 7, 19))


def read_history(name: str, groups: "list[bytes]", zone: "Zone", ratios: "Any") -> "list[bytes] | None":
    """The member in pieces of JSON, or None for a layout that does not name its columns."""
    columns = []
    for group in groups[1:]:
        code = read_code(group)
        if not code:
            break
        columns.append("duration_s" if code[2:5] == _DURATION else find_name(code) or "")
    if not 0 < len(columns) <= _MAX_COLUMNS:
        return None
    width = 1 + len(columns)
    writer = Writer()
    writer.out.write(',"%s":[' % name)
    for entry in range(min(len(groups) // width - 1, _MAX_ENTRIES)):
        if entry:
            writer.cut()
        writer.out.write(",{" if entry else "{")
        before = ""
        titles = ["timestamp" if name == "power_failure_log" else "period_end"] + columns
        for index, title in enumerate(titles):
            group = groups[(entry + 1) * width + index]
            value: "Any" = if_set(read_time(group, zone))
            if index and value and title.startswith("peak"):  # it has two columns: its time and its value
                title = "timestamp" if "import" in title else "peak_demand_export_timestamp"
            elif index:
                value = _read_column(title, group, ratios)
            if value is not None:
                writer.member(title, value, before)
                before = ","
        writer.out.write("}")
    writer.out.write("]")
    writer.cut(1)
    return writer.pieces


def _read_column(name: str, group: bytes, ratios: "Any") -> "int | None":
    number, ending, _ = read_quantity(group)
    fits = name.endswith(ending) if ending else name and not unit_of(name) and not name.startswith("_")
    if number is None or not fits:
        return None
    return ratios.scale(name, number) if ratios else number
