"""Joins a backup's history to this dongle's, so that it still adds up to the registers' rise.

Up to its last quarter the backup counts, and after it what this dongle has recorded. The days from there on
are summed again, with the use in between shared out. That takes this dongle's quarters since then. If some
have expired, its own history stays as it is, and the backup only adds the days that it lacks.
"""

from micropython import const

from firmware.runtime import storage

if False:  # types only
    from firmware.backup.pieces import Reader
    from firmware.backup.stage import Stage
    from firmware.hub import Hub

_WEEK_S = const(7 * 86400)
_QUARTER_S = const(900)
_NO_WEEK = const(0x10000)

# Members of a baseline; see meter/guard.py.
_VALUE = const(2)
_ID = const(4)


async def stage_history(hub: "Hub", source: "Reader", stage: "Stage", head: dict, guard: dict) -> None:
    """`guard` is the backup's state of the guard, whose offsets are in its counts and in Home Assistant."""
    from firmware.backup.pages import stage_days, stage_quarters, stage_registers
    from firmware.journal import open_day, weeks

    last, newest, own_guard = head["last"], weeks.newest(), storage.load("guard", {})
    is_same_dongle = head["id"] == hub.mqtt_id() and own_guard.get("restarts", -1) >= guard.get("restarts", 0)
    is_same_dongle = is_same_dongle or not guard
    # Under other ratios, what it has recorded is in other units.
    is_comparable = is_same_dongle or all(own_guard.get(name) == guard[name] for name in ("ratio", "scales"))
    has_recorded = is_comparable and bool(newest) and newest[0] > last
    state = open_day.settle(hub)
    kept_until = open_day.last_to_keep(state, last, weeks.oldest_time() or 0)[1]
    only_adds = not last or has_recorded and kept_until > last

    keeps_open_day = only_adds and state["until"] > head["open_day"]["until"]
    await stage.save("days", state if keeps_open_day else head["open_day"])
    await stage_days(source, stage, state["day"] if only_adds else 0)
    await stage_registers(source, stage)
    await stage_quarters(source, stage, _NO_WEEK if only_adds else _first_week(head))

    if guard and not (is_same_dongle and has_recorded):
        if has_recorded:
            _follow_swaps(guard, own_guard)
        await stage.save("guard", guard)
    else:
        guard = own_guard
    if has_recorded or only_adds:
        await _stage_own_quarters(stage, 0 if only_adds else last, guard, own_guard)


def _first_week(head: dict) -> int:
    """The backup's oldest weeks would expire at once beside this dongle's, and might not fit meanwhile."""
    from firmware.journal import weeks

    last_week = head["last"] // _WEEK_S
    own = len({week for week, _, _ in weeks.files() if week > last_week})
    first_week = last_week - max(1, weeks.WEEKS_KEPT - 1 - own)
    return min(first_week, head["open_day"]["until"] // _WEEK_S - 1) if own > 1 else 0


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


async def _stage_own_quarters(stage: "Stage", after: int, guard: dict, own_guard: dict) -> None:
    """Their counts get the offsets that hold from now on, in place of this dongle's own."""
    from firmware.journal import weeks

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
            await stage.write(weeks.FILES.path(record[0] // _WEEK_S), weeks.FILES.seal(record))
