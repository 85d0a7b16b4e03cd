"""Stages a backup's pages of records, merged with this dongle's own."""

import struct

from firmware.backup.pieces import PAGE_HEAD, PAGE_HEAD_BYTES

if False:  # types only
    from collections.abc import Callable

    from firmware.backup.pieces import Reader
    from firmware.backup.stage import Stage
    from firmware.runtime.records import RecordFiles


async def stage_prices(source: "Reader", stage: "Stage") -> None:
    """They fill the quarters for which this dongle has none."""
    from firmware.prices.store import FILES, RECORD_BYTES

    await _merge(source, stage, b"P", FILES, RECORD_BYTES, lambda _, own: not any(own))


async def stage_days(source: "Reader", stage: "Stage", own_before: int) -> None:
    """This dongle's own totals stay for the days before that one."""
    from firmware.journal import days

    def is_better(record: bytes, _: bytearray) -> bool:
        day = struct.unpack("<H", record)[0]
        return day >= own_before or not days.read(day)

    await _merge(source, stage, b"D", days.FILES, days.FILES.length, is_better)


async def stage_registers(source: "Reader", stage: "Stage") -> None:
    """Of two for one day, the earlier is nearer to its start."""
    from firmware.journal.opening import FILES

    def is_better(record: bytes, own: bytearray) -> bool:
        time, own_time = struct.unpack("<I", record)[0], struct.unpack("<I", own)[0]
        return not own_time or 0 < time < own_time

    await _merge(source, stage, b"R", FILES, FILES.length, is_better)


async def _merge(
    source: "Reader",
    stage: "Stage",
    kind: bytes,
    files: "RecordFiles",
    length: int,
    is_better: "Callable[[bytes, bytearray], bool]",
) -> None:
    """A file that would not change is left alone, so that a full dongle has room for its own backup."""
    while data := await source.take(kind):
        _, number, position = struct.unpack(PAGE_HEAD, data)
        page = bytearray(len(data) - PAGE_HEAD_BYTES)
        own = files.read(number, position, len(page))
        page[: len(own)] = own
        for at in range(0, len(page), length):
            record = data[PAGE_HEAD_BYTES + at : PAGE_HEAD_BYTES + at + length]
            if is_better(record, page[at : at + length]):
                page[at : at + length] = record
        if page != own:
            await stage.write(files.path(number), page, position)


async def stage_quarters(source: "Reader", stage: "Stage", first_week: int) -> None:
    """The backup's from that week on, in place of all that are here."""
    from firmware.journal import weeks

    for week, files, _ in weeks.files():
        await stage.write(files.path(week), b"")
    while data := await source.take(b"Q"):
        suffix, week, _ = struct.unpack(PAGE_HEAD, data)
        for files in weeks.VERSIONS:
            if files.suffix.encode() == suffix and week >= first_week:
                await stage.write(files.path(week), data[PAGE_HEAD_BYTES:])
