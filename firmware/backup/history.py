"""Joins a backup's history to this dongle's, so that it still adds up to the registers' rise.

Up to its last quarter the backup counts, and after it what this dongle has recorded. The days from there on
are summed again, with the use in between shared out. That takes this dongle's quarters since then. If some
have expired, its own history stays as it is, and the backup only adds the days that it lacks.
"""

from micropython import const

from firmware.runtime import storage

if False:  # types only
    from firmware.backup.stage import Stage
    from firmware.hub import Hub

_WEEK_S = const(7 * 86400)
_NO_WEEK = const(0x10000)

# Members of a baseline; see meter/guard.py.
_VALUE = const(2)
_ID = const(4)


class Plan:
    """What becomes of the two histories."""

    own_days_before = 0  # up to this day, this dongle's totals count rather than the backup's
    first_week = _NO_WEEK  # from which the backup's quarters are taken
    own_after: "int | None" = None  # this dongle's quarters after this time stay, if any do
    shifts: "list[int]" = []  # to add to their counts
    is_detached = False  # no use can be told between the two


async def plan_history(hub: "Hub", stage: "Stage", head: dict, guard: dict) -> Plan:
    """`guard` is the backup's state of the guard, whose offsets are in its counts and in Home Assistant."""
    from firmware.journal import open_day, weeks

    plan, last, newest, own_guard = Plan(), head["last"], weeks.newest(), storage.load("guard", {})
    has_its_offsets = head["id"] == hub.mqtt_id() and own_guard.get("restarts", -1) >= guard.get(
        "restarts", 0
    )
    is_same_count = has_its_offsets or not guard
    # Under other ratios, what it has recorded is in other units.
    is_comparable = is_same_count or all(own_guard.get(name) == guard[name] for name in ("ratio", "scales"))
    has_recorded = is_comparable and bool(newest) and newest[0] > last

    state = open_day.settle(hub)
    kept_until = open_day.last_to_keep(state, last, weeks.oldest_time() or 0)[1]
    if not last or has_recorded and kept_until > last:
        plan.own_days_before, plan.own_after = state["day"], 0
        await stage.save("days", max(state, head["open_day"], key=lambda either: either["until"]))
    else:
        plan.first_week, plan.own_after = _first_week(head), last if has_recorded else None
        await stage.save("days", head["open_day"])

    if guard and not (is_same_count and has_recorded):
        if has_recorded:
            _follow_swaps(guard, own_guard)
        await stage.save("guard", guard)
        new, old = guard.get("offsets", {}), own_guard.get("offsets", {})
        plan.shifts = [new.get(name, 0) - old.get(name, 0) for name in weeks.NAMES.split()]
        plan.is_detached = bool(old and plan.own_after)  # it is not known since when its own offsets hold
    return plan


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
