"""The registers at the start of each day, as the meter showed them: `registers/<number>.r1`, version 1.

A record is the time of the day's first reading, the registers in `_NAMES` in thousandths, with -1 for one
that the reading lacked, and a checksum. `DayFiles` says where it lies.
"""

from micropython import const

from firmware.journal.calendar import day_of, days_between, midnight
from firmware.journal.day_files import DayFiles
from firmware.runtime.clock import UNIX_2000
from firmware.runtime.records import asked_span
from meterport.timestamps import Zone

if False:  # types only
    from collections.abc import Iterator

    from firmware.hub import Hub
    from meterport.reading import Reading

_NAMES = (
    "energy_import_kwh energy_import_t1_kwh energy_import_t2_kwh energy_import_t3_kwh energy_import_t4_kwh "
    "energy_export_kwh energy_export_t1_kwh energy_export_t2_kwh energy_export_t3_kwh energy_export_t4_kwh "
    "gas_m3 water_m3 heat_gj slave_kwh"
)
_UNKNOWN = const(-1)

FILES = DayFiles("registers", ".r1", "<I14q")


def make(reading: "Reading", time: int) -> "list[int]":
    values = [reading.get(name, 3) for name in _NAMES.split()]
    return [time] + [_UNKNOWN if value is None else value for value in values]


def _day(hub: "Hub", time: int) -> int:
    return day_of(Zone(hub.settings["time.zone"]), time)


def note(hub: "Hub", record: "list[int]") -> None:
    """Only a day's first one is kept."""
    day = _day(hub, record[0])
    if not FILES.get(day):
        FILES.put(day, FILES.seal(record))


def forget_after(hub: "Hub", time: int) -> None:
    first = _day(hub, time) - 1  # they may have been noted in another zone
    FILES.keep(0, first + 2)
    for day in FILES.days(first, 0xFFFF):
        record = FILES.get(day)
        if record and record[0] > time:
            FILES.erase(day)


def answer(hub: "Hub", query: "dict[str, str]") -> "Iterator[str]":
    return _json(Zone(hub.settings["time.zone"]), *asked_span(query))


def _json(zone: Zone, first: int, last: int) -> "Iterator[str]":
    """Of the days that begin in that span."""
    yield '{"fields":["time","read_at","%s"],"rows":[' % _NAMES.replace(" ", '","')
    comma = ""
    begin, end = days_between(zone, first, last)
    stored_from, stored_end = FILES.span() or (0, 0)
    days = range(max(begin, stored_from), min(end, stored_end))
    for day, record in zip(days, FILES.each(days)):
        if record:
            values = ["null" if value < 0 else "%d.%03d" % divmod(value, 1000) for value in record[1:]]
            times = midnight(zone, day) + UNIX_2000, record[0] + UNIX_2000
            yield comma + "[%d,%d," % times + ",".join(values) + "]"
            comma = ","
        else:
            yield ""  # a pause for the meter
    yield "]}"
