"""Joins a backup's history to this dongle's, so that it still adds up to the registers' rise.

Up to its last quarter the backup counts, and after it what this dongle has recorded. The days from there on
are summed again, with the use in between shared out. That takes this dongle's quarters since then. If some
have expired, its own history stays as it is, and the backup only adds the days that it lacks.
"""

import struct

from micropython import const

from firmware.journal import weeks
from firmware.runtime import storage

if False:  # types only
    from collections.abc import Iterator

    from firmware.backup.pieces import Reader
    from firmware.backup.stage import Stage
    from firmware.hub import Hub
    from firmware.journal.day_files import DayFiles
    from firmware.runtime.records import SealedFiles

_WEEK_S = const(7 * 86400)
_QUARTER_S = const(900)

# Members of a baseline; see meter/guard.py.
_VALUE = const(2)
_ID = const(4)


async def stage_history(hub: "Hub", source: "Reader", stage: "Stage", head: dict, guard: dict) -> None:
    """`guard` is the backup's state of the guard, whose offsets are in its counts and in Home Assistant."""
    from firmware.journal import open_day

    last, newest, own_guard = head["last"], weeks.newest(), storage.load("guard", {})
    is_same_dongle = head["id"] == hub.mqtt_id() and own_guard.get("restarts", -1) >= guard.get("restarts", 0)
    is_same_dongle = is_same_dongle or not guard
    # Under other ratios, what it has recorded is in other units.
    is_comparable = is_same_dongle or all(own_guard.get(name) == guard[name] for name in ("ratio", "scales"))
    has_recorded = is_comparable and bool(newest) and newest[0] > last
    state = open_day.settle(hub)
    kept_until = open_day.last_to_keep(state, last, weeks.oldest_time() or 0)[1]
    only_adds = not last or has_recorded and kept_until > last

    stage.save("days", state if only_adds else head["open_day"])
    await _stage_days(hub, source, stage, state["day"] if only_adds else 0)
    await _stage_registers(hub, source, stage)
    for week, kind, _ in weeks.files():
        stage.write(kind.path(week), b"")
    while data := await source.take(b"Q"):
        for record in () if only_adds else _split(weeks.FILES, data):
            stage.write(weeks.FILES.path(struct.unpack("<I", record)[0] // _WEEK_S), record)
        await hub.power.pace(len(data))

    if guard and not (is_same_dongle and has_recorded):
        if has_recorded:
            _follow_swaps(guard, own_guard)
        stage.save("guard", guard)
    else:
        guard = own_guard
    if has_recorded or only_adds:
        await _stage_own_quarters(hub, stage, 0 if only_adds else last, guard, own_guard)


def _split(files: "SealedFiles", data: bytes) -> "Iterator[bytes]":
    for at in range(0, len(data), files.length):
        yield data[at : at + files.length]


def _put(stage: "Stage", files: "DayFiles", day: int, record: bytes) -> None:
    number, index = files.locate(day)
    stage.write(files.path(number), record, index * files.length)


async def _stage_days(hub: "Hub", source: "Reader", stage: "Stage", own_before: int) -> None:
    """This dongle's own totals stay for the days before that one."""
    from firmware.journal import days

    while data := await source.take(b"D"):
        for record in _split(days.FILES, data):
            day = struct.unpack("<H", record)[0]
            if day >= own_before or not days.read(day):
                _put(stage, days.FILES, day, record)
        await hub.power.pace(len(data))


async def _stage_registers(hub: "Hub", source: "Reader", stage: "Stage") -> None:
    """Of two for one day, the earlier is nearer to its start."""
    from firmware.journal.opening import FILES

    while data := await source.take(b"R"):
        day, time = struct.unpack("<HI", data)
        own = FILES.get(day)
        if not own or time < own[0]:
            _put(stage, FILES, day, data[2:])
        await hub.power.pace(len(data))


def _follow_swaps(guard: dict, own: dict) -> None:
    """Where this dongle reads another meter than the backup's, its count goes on from the old meter's."""
    offsets = guard.setdefault("offsets", {})
    own_baselines = {baseline[0]: baseline for baseline in own["baselines"]}
    for baseline in guard["baselines"]:
        name, now = baseline[0], own_baselines.get(baseline[0])
        if now and now[_ID] and baseline[_ID] and now[_ID] != baseline[_ID]:
            offsets[name] = offsets.get(name, 0) + baseline[_VALUE] - now[_VALUE]
            baseline[_VALUE], baseline[_ID] = now[_VALUE], now[_ID]
            guard["restarts"] = guard.get("restarts", 0) + 1


async def _stage_own_quarters(hub: "Hub", stage: "Stage", after: int, guard: dict, own_guard: dict) -> None:
    """Their counts get the offsets that hold from now on, in place of this dongle's own."""
    new, old = guard.get("offsets", {}), own_guard.get("offsets", {})
    shifts = [new.get(name, 0) - old.get(name, 0) for name in weeks.NAMES.split()]
    # It is not known since when its own offsets hold, so no use can be told between the two histories.
    is_detached = bool(after and old) and guard is not own_guard
    for stored in weeks.records(after, weeks.LOW_BITS):
        if stored[0] // _QUARTER_S > after // _QUARTER_S:
            record = list(stored)
            for number, shift in enumerate(shifts):
                record[weeks.COUNTS + number] = record[weeks.COUNTS + number] + shift & weeks.LOW_BITS
            if is_detached:
                record[weeks.TAGS : weeks.PEAK], is_detached = [0] * weeks.REGISTERS, False
            stage.write(weeks.FILES.path(record[0] // _WEEK_S), weeks.FILES.seal(record))
        await hub.power.pace(weeks.FILES.length)
