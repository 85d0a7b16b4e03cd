"""Gives the daily totals as JSON."""

import json

from firmware.journal import days
from firmware.journal.calendar import days_between, midnight
from firmware.runtime.clock import UNIX_2000
from firmware.runtime.records import asked_span
from meterport.timestamps import Zone

if False:  # types only
    from collections.abc import Iterator

    from firmware.hub import Hub

_FIELDS = (
    "time,import_wh,export_wh,gas_l,water_l,peak_w,base_w,quarters,estimated_quarters,"
    "import_t1_wh,import_t2_wh,import_t3_wh,import_t4_wh,currency,"
    "import_priced_wh,import_worth,export_priced_wh,export_worth,"
    "import_hourly_priced_wh,import_hourly_worth,export_hourly_priced_wh,export_hourly_worth,"
    "heat_mj,slave_wh,export_t1_wh,export_t2_wh,export_t3_wh,export_t4_wh,estimated_hours"
)


def answer(hub: "Hub", query: "dict[str, str]") -> "Iterator[str]":
    return _json(hub, *asked_span(query))


def _json(hub: "Hub", first: int, last: int) -> "Iterator[str]":
    """The days that begin in that span. From `until` on, a client sums the quarters itself."""
    from firmware.journal import open_day

    zone, now, state = Zone(hub.settings["time.zone"]), hub.clock.now(), open_day.load(hub)
    yield '{"zone":"%s","now":%s,"until":%d,"open_day":%d,"fields":["' % (
        hub.settings["time.zone"],
        json.dumps(now and now + UNIX_2000),
        state["until"] + UNIX_2000,
        midnight(zone, state["day"]) + UNIX_2000,
    )
    yield _FIELDS.replace(",", '","')
    yield '"],"rows":['
    begin, end = days_between(zone, first, last)
    comma = ""
    for day, totals in days.between(begin, min(end, state["day"])):
        if totals:
            row = list(totals[: days.START])
            row[0] = midnight(zone, day) + UNIX_2000
            for member in days.MAY_BE_UNKNOWN:
                row[member] = None if row[member] < 0 else row[member]
            row[days.CURRENCY] = row[days.CURRENCY].decode().strip() or None
            yield comma + json.dumps(row, separators=(",", ":"))
            comma = ","
        else:
            yield ""  # a pause for the meter
    yield "]}"
