"""The files of the quarter-hour totals: `<weeks since 2000>.q1`, where 1 is the format's version.

A record holds the registers as they stood at the start of a quarter, so use is a difference of two
records, and whatever was used while the dongle was off still shows. Its 34 bytes are: UTC seconds
since 2000; the low 32 bits of each register in thousandths; the highest power since the record
before, or -1; a tag for each register's meter, 0 if the register is unknown; and a checksum.
"""

import os
import struct
from binascii import crc32

from micropython import const

from firmware.runtime import storage
from firmware.runtime.log import explain

if False:  # types only
    from collections.abc import Iterator

    from meterport.reading import Reading

_FOLDER = storage.FOLDER + "/quarters"
_SUFFIX = ".q1"
_REGISTERS = ("energy_import_kwh", "energy_export_kwh", "gas_m3", "water_m3")
_LAYOUT = "<5Ii4H"
_BODY_BYTES = const(32)
_WEEK_S = const(7 * 86400)
_WEEKS_KEPT = const(7)  # the running one and six whole ones: at least 42 days


def _path(week: int) -> str:
    return "%s/%d%s" % (_FOLDER, week, _SUFFIX)


def _weeks() -> "list[int]":
    return sorted(week for week, _ in storage.numbered(_FOLDER, _SUFFIX))


def _checksum(body: bytes) -> bytes:
    return struct.pack("<H", crc32(body) & 0xFFFF)


def note(time: int, reading: "Reading", peak: int, ratio: str) -> str:
    """Returns why it failed, or nothing. A new transformer ratio counts as a new meter."""
    electricity = "%s*%s" % (reading.meter_id, ratio)
    meters = (electricity, electricity, reading.text("gas_meter_id"), reading.text("water_meter_id"))
    registers, tags = [], []
    for name, meter in zip(_REGISTERS, meters):
        value = reading.get(name, 3)
        registers.append((value or 0) & 0xFFFFFFFF)
        tags.append(0 if value is None else crc32(str(meter).encode()) % 0xFFFF + 1)
    try:
        if any(tags) and time >= _WEEK_S:  # or else the meter's clock has never been set
            _append(time // _WEEK_S, struct.pack(_LAYOUT, *([time] + registers + [peak] + tags)))
    except OSError as error:
        return explain(error)
    return ""


def _append(week: int, body: bytes) -> None:
    storage.make_folder(storage.FOLDER)
    storage.make_folder(_FOLDER)
    others = [kept for kept in _weeks() if kept != week]
    # By distance and by count, so that one wild date can neither empty the history nor stay in it.
    others.sort(key=lambda kept: abs(kept - week))
    for old in others[_WEEKS_KEPT - 1 :]:
        os.remove(_path(old))
    with open(_path(week), "ab") as file:
        file.write(body + _checksum(body))


def records(first: int, last: int) -> "Iterator[tuple]":
    """The sound records of the weeks that these times touch, and of one more on each side."""
    for week in _weeks():
        if first // _WEEK_S - 1 <= week <= last // _WEEK_S + 1:
            position = 0
            while page := _read(week, position):  # no file stays open while a browser reads
                position += len(page)
                for at in range(0, len(page), _BODY_BYTES + 2):
                    body = page[at : at + _BODY_BYTES]
                    if page[at + _BODY_BYTES : at + _BODY_BYTES + 2] == _checksum(body):
                        yield struct.unpack(_LAYOUT, body)


def _read(week: int, position: int) -> bytes:
    try:
        with open(_path(week), "rb") as file:
            file.seek(position)
            return file.read(16 * (_BODY_BYTES + 2))
    except OSError:  # it has just expired
        return b""
