"""The files of the quarter-hour totals: `<weeks since 2000>.q2`, where 2 is the format's version.

A record holds the registers as they stood at the start of a quarter, so use is a difference of two
records, and whatever was used while the dongle was off still shows. Its 48 bytes are:

    time       UTC seconds since 2000
    registers  import, export, gas and water: the low 32 bits of each, in thousandths
    peak       the highest power since the record before, or -1
    tags       one for each register's meter, 0 if the register is unknown
    tariffs    the import registers of tariffs 2, 3 and 4; the rest of the import is tariff 1's
    flags      see below
    checksum

Version 1 has neither tariffs nor flags. Its files are read as they are, until they expire.
"""

import struct
from binascii import crc32

from micropython import const

from firmware.runtime.log import explain
from firmware.runtime.records import RecordFiles, furthest, seal, unseal

if False:  # types only
    from collections.abc import Iterator
    from typing import Any

    from firmware.hub import Hub

# Where the members of a record begin.
REGISTERS = const(1)
PEAK = const(5)
TAGS = const(6)
TARIFFS = const(10)
FLAGS = const(13)

# The first flag is shifted left by the register's number.
CARRIED = const(1)  # the reading lacked this register, so the record repeats the last known value
HAS_TARIFFS = const(16)

_NAMES = ("energy_import_kwh", "energy_export_kwh", "gas_m3", "water_m3")
_LAYOUTS = {".q1": "<5Ii4H", ".q2": "<5Ii4H3IH"}
_LOW_BITS = 0xFFFFFFFF
_WEEK_S = const(7 * 86400)
_WEEKS_KEPT = const(7)  # the running one and six whole ones: at least 42 days
_RECORDS_A_PAGE = const(12)

_OLD = RecordFiles("quarters", ".q1")
_NEW = RecordFiles("quarters", ".q2")


def make(hub: "Hub", time: int, peak: int) -> "list[int]":
    """A record of the latest reading. A new transformer ratio counts as a new meter."""
    from firmware.settings.ratios import product

    reading: "Any" = hub.reading
    offsets = hub.ask("register_offsets") or {}  # they undo each step that the guard knows to be no use
    _, ratio = product(hub.settings)
    electricity = "%s*%s" % (reading.meter_id, ratio)
    meters = (electricity, electricity, reading.text("gas_meter_id"), reading.text("water_meter_id"))

    def register(name: str) -> int:
        return ((reading.get(name, 3) or 0) + offsets.get(name, 0)) & _LOW_BITS

    tags = [
        0 if reading.get(name) is None else crc32(str(meter).encode()) % 0xFFFF + 1
        for name, meter in zip(_NAMES, meters)
    ]
    tariffs = [register("energy_import_t%d_kwh" % tariff) for tariff in (2, 3, 4)]
    flags = 0 if reading.get("energy_import_t1_kwh") is None else HAS_TARIFFS
    return [time] + [register(name) for name in _NAMES] + [peak] + tags + tariffs + [flags]


def note(hub: "Hub", time: int, peak: int) -> str:
    """Returns why it failed, or nothing."""
    record, week = make(hub, time, peak), time // _WEEK_S
    if not week or not any(record[TAGS:TARIFFS]):  # the meter's clock has never been set, or no registers
        return ""
    if not all(record[TAGS:TARIFFS]):
        _carry(record)
    try:
        _NEW.make()
        others = {kept for kept, _, _ in _files() if kept != week}
        for kind in _OLD, _NEW:
            kind.remove(furthest(others, week, _WEEKS_KEPT - 1))
        with open(_NEW.path(week), "ab") as file:
            file.write(seal(_LAYOUTS[_NEW.suffix], record))
    except OSError as error:
        return explain(error)
    return ""


def _carry(record: "list[int]") -> None:
    """What is used while a register is held back is then booked when it returns."""
    before: tuple = ()
    for earlier in records(record[0], record[0]):
        if earlier[0] <= record[0]:
            before = earlier
    for number in range(len(_NAMES)):
        if before and before[TAGS + number] and not record[TAGS + number]:
            for member in REGISTERS + number, TAGS + number:
                record[member] = before[member]
            record[FLAGS] |= CARRIED << number
            if number == 0:
                record[TARIFFS:FLAGS] = list(before[TARIFFS:FLAGS])
                record[FLAGS] = record[FLAGS] & ~HAS_TARIFFS | before[FLAGS] & HAS_TARIFFS


def _files() -> "list[tuple[int, RecordFiles, int]]":
    """Each one's week, format and size, in the order in which they were written."""
    files = [(week, kind, size) for kind in (_OLD, _NEW) for week, size in kind.sizes().items()]
    return sorted(files, key=lambda file: (file[0], file[1].suffix))


def records(first: int, last: int) -> "Iterator[tuple]":
    """The sound records from a few before `first` to the end of the first week that is after `last`."""
    files = _files()
    begin = max([0] + [week for week, _, _ in files if week < first // _WEEK_S])
    for week, kind, size in files:
        if week < begin:
            continue
        layout = _LAYOUTS[kind.suffix]
        length = struct.calcsize(layout) + 2
        position = max(0, _count_before(first, kind, week, size // length) - _RECORDS_A_PAGE) * length
        while page := kind.read(week, position, _RECORDS_A_PAGE * length):
            position += len(page)
            for at in range(0, len(page), length):
                if record := unseal(layout, page[at : at + length]):
                    yield record if kind is _NEW else record + (0, 0, 0, 0)
        if week > last // _WEEK_S:
            return


def _count_before(time: int, kind: RecordFiles, week: int, count: int) -> int:
    """By halving: checking a whole week of records takes an ESP32 about a second."""
    layout = _LAYOUTS[kind.suffix]
    length = struct.calcsize(layout) + 2
    low, high = 0, count if week * _WEEK_S < time else 0
    while low < high:
        middle = (low + high) // 2
        record = unseal(layout, kind.read(week, middle * length, length))
        if record and record[0] < time:
            low = middle + 1
        else:
            high = middle
    return low
