"""Reads a profile generic, such as the peak history or the failure log.

Its form is (entries)(code 1)...(code n), and then for each entry (time)(value 1)...(value n). Only the JSON
is ever asked for, so that is its value.
"""

from meterport.encode import Writer
from meterport.obis import parse_code
from meterport.timestamps import if_set, parse_time
from meterport.viper import const

if False:  # types only
    from collections.abc import Callable
    from typing import Any

    from meterport.session import Session

    ReadQuantity = Callable[[bytes], tuple[int | None, str]]

_MAX_ENTRIES = const(24)
_MAX_COLUMNS = const(16)
_DURATION = bytes((96, 7, 19))


def read_profile(
    name: str, groups: "list[bytes]", read_quantity: "ReadQuantity", session: "Session"
) -> "list[bytes] | None":
    """The member in pieces of JSON, or None for a layout that does not name its columns."""
    from meterport.fields import find_meaning

    columns: "list[tuple[str, str | None]]" = []  # a name and a unit for each
    for group in groups[1:]:
        code = parse_code(group)
        if not code:
            break
        columns.append(("duration_s", "s") if code[2:5] == _DURATION else find_meaning(code)[:2])
    is_log = name == "power_failure_log"
    # A log without durations holds events, several of which may be one failure.
    if not 0 < len(columns) <= _MAX_COLUMNS or is_log and ("duration_s", "s") not in columns:
        return None
    columns.insert(0, ("timestamp" if is_log else "period_end", None))
    width = len(columns)
    writer = Writer()
    writer.out.write(',"%s":[' % name)
    for entry in range(min(len(groups) // width - 1, _MAX_ENTRIES)):
        if entry:
            writer.cut()
        writer.out.write(",{" if entry else "{")
        before = ""
        for index, (title, unit) in enumerate(columns):
            group = groups[(entry + 1) * width + index]
            title, value = _read_column(title, unit, group, read_quantity, session)
            if value is not None:
                writer.member(title, value, before)
                before = ","
        writer.out.write("}")
    writer.out.write("]")
    writer.cut(1)
    return writer.pieces


def _read_column(
    name: str, wanted: "str | None", group: bytes, read_quantity: "ReadQuantity", session: "Session"
) -> "tuple[str, Any]":
    """The member's name and value. The entry's own time wants no unit."""
    if wanted is None or name.startswith("peak"):  # a peak has two columns: its time and its value
        time = if_set(parse_time(group, session.reading.zone))
        if wanted is None:
            return name, time
        if time:
            return "timestamp" if "import" in name else "peak_demand_export_timestamp", time
    number, unit = read_quantity(group)
    if number is None or unit != wanted or not name or name.startswith("_"):
        return name, None
    return name, session.ratios.scale(name, number) if session.ratios else number
