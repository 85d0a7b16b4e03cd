"""The files of the quarter-hour totals: `<weeks since 2000>.q3`, where 3 is the format's version.

A record holds the registers as they stood at the start of a quarter, so use is a difference of two
records, and whatever was used while the dongle was off still shows. Its 72 bytes are:

    time      UTC seconds since 2000
    counts    the registers in `NAMES` plus the guard's offsets: the low 32 bits of each, in thousandths
    tags      one for the meter of each of the first six, 0 if the register is unknown
    peak      the highest power since the record before, or -1
    flags     see below
    checksum

Version 2 has neither heat, slave nor export tariffs, and version 1 neither tariffs nor flags. Their files
are read as they are, until they expire.
"""

from binascii import crc32

from micropython import const

from firmware.runtime.records import SealedFiles, furthest

if False:  # types only
    from collections.abc import Iterator
    from typing import Any

    from firmware.hub import Hub

# What tariffs 2 to 4 leave of a total is tariff 1's.
NAMES = (
    "energy_import_kwh energy_export_kwh gas_m3 water_m3 heat_gj slave_kwh "
    "energy_import_t2_kwh energy_import_t3_kwh energy_import_t4_kwh "
    "energy_export_t2_kwh energy_export_t3_kwh energy_export_t4_kwh"
)
REGISTERS = const(6)

# Where the members of a record begin.
COUNTS = const(1)
TARIFFS = const(7)
TAGS = const(13)
PEAK = const(19)
FLAGS = const(20)

# The first three flags are shifted left by the register's number.
CARRIED = const(1)  # the reading lacked this register, so the record repeats the last known value
CONTINUED = const(0x40)  # the count has an offset, and so goes on from that of the meter before
HAS_TARIFFS = const(0x1000)
MISTIMED = const(0x4000)  # the clock went back, so the use before this record took longer than it seems

LOW_BITS = 0xFFFFFFFF
_SMALL = const(1 << 29)
_OLD_CARRIED = const(15)
_OLD_HAS_TARIFFS = const(16)
_WEEK_S = const(7 * 86400)
WEEKS_KEPT = const(7)  # the running one and six whole ones: at least 42 days
_RECORDS_A_PAGE = const(8)

FILES = SealedFiles("quarters", ".q3", "<13I6HiH")
VERSIONS = SealedFiles("quarters", ".q1", "<5Ii4H"), SealedFiles("quarters", ".q2", "<5Ii4H3IH"), FILES


def make(hub: "Hub", time: int, peak: int) -> "list[int]":
    """A record of the latest reading. A new transformer ratio counts as a new meter."""
    from firmware.settings.ratios import product

    reading: "Any" = hub.reading
    offsets = hub.ask("register_offsets") or {}  # they undo each step that the guard knows to be no use
    electricity = "%s*%s" % (reading.meter_id, product(hub.settings)[1])
    names = NAMES.split()
    counts = [((reading.get(name, 3) or 0) + offsets.get(name, 0)) & LOW_BITS for name in names]
    tags, flags = [0] * REGISTERS, 0
    for number, name in enumerate(names[:REGISTERS]):
        if reading.get(name) is None:
            continue
        medium = name.partition("_")[0]
        meter = electricity if medium == "energy" else reading.text(medium + "_meter_id")
        tags[number] = crc32(str(meter).encode()) % 0xFFFF + 1
        if name in offsets:
            flags |= CONTINUED << number
        if medium == "energy" and reading.get(name.replace("_kwh", "_t1_kwh")) is not None:
            flags |= HAS_TARIFFS << number
    return [time] + counts + tags + [peak, flags]


def difference(start: "tuple | list", end: "tuple | list", member: int) -> int:
    """Of two counts, which may have wrapped in between."""
    change = end[member] - start[member]
    if abs(change) < _SMALL:  # as nearly always, and then no long integer is made
        return change
    change &= LOW_BITS
    return change - LOW_BITS - 1 if change >> 31 else change


def rise(start: "tuple | list", end: "tuple | list", number: int) -> "int | None":
    """Of one register; negative if it fell. None if either record lacks it, or counts another meter."""
    before, after, flags = start[TAGS + number], end[TAGS + number], end[FLAGS] >> number
    if before and after and not flags & CARRIED and (before == after or flags & CONTINUED):
        return difference(start, end, COUNTS + number)
    return None


def files() -> "list[tuple[int, SealedFiles, int]]":
    """Each one's week, format and number of records, in the order in which they were written."""
    found = [(week, kind, size // kind.length) for kind in VERSIONS for week, size in kind.sizes().items()]
    return sorted(found, key=lambda file: (file[0], file[1].suffix))


def _unseal(kind: SealedFiles, data: bytes) -> tuple:
    record = kind.unseal(data)
    return _upgrade(record) if record and kind is not FILES else record


def _upgrade(old: tuple) -> tuple:
    second, third, fourth, flags = old[10:] or (0, 0, 0, 0)
    flags = flags & _OLD_CARRIED | (HAS_TARIFFS if flags & _OLD_HAS_TARIFFS else 0)
    time_and_counts, peak, tags = old[:5], old[5], old[6:10]
    return time_and_counts + (0, 0, second, third, fourth, 0, 0, 0) + tags + (0, 0, peak, flags)


def records(first: int, last: int) -> "Iterator[tuple]":
    """The sound records from a few before `first` to the end of the first week that is after `last`."""
    every = files()
    begin = max([0] + [week for week, _, _ in every if week < first // _WEEK_S])
    for week, kind, count in every:
        if week < begin:
            continue
        position = max(0, _count_before(first, kind, week, count) - _RECORDS_A_PAGE) * kind.length
        while page := kind.read(week, position, _RECORDS_A_PAGE * kind.length):
            position += len(page)
            for at in range(0, len(page), kind.length):
                if record := _unseal(kind, page[at : at + kind.length]):
                    yield record
        if week > last // _WEEK_S:
            return


def _count_before(time: int, kind: SealedFiles, week: int, count: int) -> int:
    """By halving: checking a whole week of records takes an ESP32 about a second."""
    low, high = 0, count if week * _WEEK_S < time else 0
    while low < high:
        middle = (low + high) // 2
        record = kind.record(week, middle)
        if record and record[0] < time:
            low = middle + 1
        else:
            high = middle
    return low


def oldest_time() -> "int | None":
    for record in records(0, LOW_BITS):
        return record[0]
    return None


def newest_first() -> "Iterator[tuple]":
    for week, kind, count in reversed(files()):
        for index in reversed(range(count)):
            if record := _unseal(kind, kind.read(week, index * kind.length, kind.length)):
                yield record


def newest() -> tuple:
    for record in newest_first():
        return record
    return ()


def append(record: "list[int]") -> None:
    FILES.make()
    with open(FILES.path(record[0] // _WEEK_S), "ab") as file:
        file.write(FILES.seal(record))


def expire(now: int) -> None:
    old = furthest({week for week, _, _ in files()}, now // _WEEK_S, WEEKS_KEPT)
    for kind in VERSIONS if old else ():
        kind.remove(old)


def forget_after(time: int) -> None:
    for week, kind, count in reversed(files()):
        if week < time // _WEEK_S:
            return
        kept = count if week == time // _WEEK_S else 0
        while kept:
            record = kind.record(week, kept - 1)
            if record and record[0] <= time:
                break
            kept -= 1
        if kept < count:
            kind.shorten(week, kept * kind.length)
