"""The files of the daily totals, which outlast the quarters: `<days since 2000 // 42>.d1`, version 1.

A day is one of the owner's zone, and has a fixed offset in its file. Its 97 bytes are the members of
`_FIELDS`, with -1 for an unknown use, peak or base load, and a checksum. Of the last eight, each pair is
the Wh that had a day-ahead price, and their worth at that price in billionths of the currency. Any
dynamic contract's cost follows from those, so no contract is stored with a day.
"""

import json

from micropython import const

from firmware.runtime import storage
from firmware.runtime.clock import UNIX_2000
from firmware.runtime.records import RecordFiles, asked_span, furthest, seal, unseal
from meterport.timestamps import Zone

if False:  # types only
    from collections.abc import Iterator

    from firmware.hub import Hub

_FIELDS = (
    "time,import_wh,export_wh,gas_l,water_l,peak_w,base_w,quarters,estimated_quarters,"
    "import_t1_wh,import_t2_wh,import_t3_wh,import_t4_wh,currency,"
    "import_priced_wh,import_worth,export_priced_wh,export_worth,"
    "import_hourly_priced_wh,import_hourly_worth,export_hourly_priced_wh,export_hourly_worth"
)
_QUARTERS = const(7)  # the members before this one may be unknown
_CURRENCY = const(13)

_FORMAT = const(1)
_LAYOUT = "<H6i2B4i3siqiqiqiq"
_LENGTH = const(97)
_DAYS_A_FILE = const(42)  # one block of flash
_FILES_KEPT = const(28)  # the running one and 1,134 days
_DAY_S = const(86400)

_FILES = RecordFiles("days", ".d1")


def day_of(zone: Zone, time: int) -> int:
    return (time + zone.offset(time)) // _DAY_S


def midnight(zone: Zone, day: int) -> int:
    return day * _DAY_S - zone.local_offset(day * _DAY_S)


def first_open(hub: "Hub") -> int:
    """The first day that has yet to be summed.

    In another zone, or after a clock that ran ahead, all days that still have quarters are summed again.
    """
    state, now = storage.load("days", {"version": _FORMAT, "zone": "", "day": 0}), hub.clock.now()
    ahead = now and state["day"] > now // _DAY_S + 1
    return 0 if ahead or state["zone"] != hub.settings["time.zone"] else state["day"]


def has_open(hub: "Hub") -> bool:
    """Whether a day that is over may have quarters that are not summed yet."""
    zone, now = Zone(hub.settings["time.zone"]), hub.clock.now() or 0
    return first_open(hub) < day_of(zone, now)


def open_from(hub: "Hub", day: int) -> bool:
    return storage.save("days", {"version": _FORMAT, "zone": hub.settings["time.zone"], "day": day})


def read(day: int) -> tuple:
    number, index = divmod(day, _DAYS_A_FILE)
    return unseal(_LAYOUT, _FILES.read(number, index * _LENGTH, _LENGTH))


def write(totals: list) -> None:
    """littlefs commits the change as a whole on close."""
    number, index = divmod(totals[0], _DAYS_A_FILE)
    record = seal(_LAYOUT, totals)
    if _FILES.read(number, index * _LENGTH, _LENGTH) == record:
        return
    _FILES.make()
    sizes = _FILES.sizes()
    if number not in sizes:
        _FILES.remove(furthest(sizes, number, _FILES_KEPT - 1))
    with open(_FILES.path(number), "r+b" if number in sizes else "wb") as file:
        file.seek(index * _LENGTH)
        file.write(record)


def answer(hub: "Hub", query: "dict[str, str]") -> "Iterator[str]":
    return _json(hub, *asked_span(query))


def _json(hub: "Hub", first: int, last: int) -> "Iterator[str]":
    """The days that begin in that span. From `until` on, a client sums the quarters itself."""
    zone, now = Zone(hub.settings["time.zone"]), hub.clock.now()
    yield '{"zone":"%s","now":%s,"until":%d,"fields":%s,"rows":[' % (
        hub.settings["time.zone"],
        json.dumps(now and now + UNIX_2000),
        midnight(zone, first_open(hub)) + UNIX_2000,
        json.dumps(_FIELDS.split(",")).replace(" ", ""),
    )
    comma = ""
    for number in sorted(_FILES.sizes()):
        begin = number * _DAYS_A_FILE
        for day in range(max(begin, first // _DAY_S), min(begin + _DAYS_A_FILE, last // _DAY_S + 2)):
            time = midnight(zone, day)
            if first <= time < last and (row := list(read(day))):
                row[0] = time + UNIX_2000
                row[1:_QUARTERS] = [None if value < 0 else value for value in row[1:_QUARTERS]]
                row[_CURRENCY] = row[_CURRENCY].decode().strip() or None
                yield comma + json.dumps(row).replace(" ", "")
                comma = ","
        yield ""  # a pause for the meter
    yield "]}"
