"""Where the daily totals end and the quarters take over: `/data/days.json`, version 1.

    day         the first day that has yet to be summed. Totals from there on are outdated, and do not count.
    until       the time at which the days before it end
    zone        the one in which days are being summed
    first_zone  the one of the days in version 1 files, which do not say when they began

Each day begins where the last one ended, so every quarter is in exactly one. After a change of the zone,
one day is longer or shorter for that. Earlier releases wrote only `day` and `zone`.
"""

from micropython import const

from firmware.runtime import storage
from firmware.runtime.log import NO_SPACE
from meterport.timestamps import Zone

if False:  # types only
    from firmware.hub import Hub

_FORMAT = const(1)
_QUARTER_S = const(900)
ZONE_DAYS = const(2)  # by which the dates in two zones can differ


def load(hub: "Hub") -> dict:
    """As it is stored, which is enough for reading."""
    from firmware.journal.calendar import midnight

    state = storage.load("days", {"version": _FORMAT, "zone": hub.settings["time.zone"], "day": 0})
    if "until" not in state:
        state["until"] = midnight(Zone(state["zone"]), state["day"])
    return state


def settle(hub: "Hub") -> dict:
    """For writing. In another zone, all days that still have their quarters are open again."""
    state = load(hub)
    if "first_zone" not in state or state["zone"] != hub.settings["time.zone"]:
        _bring_up_to_date(hub, state)
    return state


def _bring_up_to_date(hub: "Hub", state: dict) -> None:
    oldest = _oldest_quarter(hub)
    if "first_zone" not in state:
        time, state["first_zone"] = state["until"], state["zone"]
        state["day"], state["until"] = 0xFFFF, 0xFFFFFFFF  # later days may have lost their quarters
        state["day"], state["until"] = _first_to_sum(state, time, oldest)
    if state["zone"] != hub.settings["time.zone"]:
        state["zone"] = hub.settings["time.zone"]
        state["day"], state["until"] = _first_to_sum(state, 0, oldest)
    storage.save("days", state)


def is_over(hub: "Hub") -> bool:
    """Whether the open day has ended, and so needs summing."""
    from firmware.journal.calendar import day_of

    return settle(hub)["day"] < day_of(Zone(hub.settings["time.zone"]), hub.clock.now() or 0)


def move(state: dict, day: int, until: int) -> None:
    state["day"], state["until"] = day, until
    if not storage.save("days", state):
        raise OSError(NO_SPACE)


def reopen(hub: "Hub", time: int, oldest: "int | None" = None) -> None:
    """The days from that time on are summed again, as far as they lie after the oldest quarter."""
    if time < load(hub)["until"]:
        state = settle(hub)
        move(state, *_first_to_sum(state, time, oldest or _oldest_quarter(hub)))


def _oldest_quarter(hub: "Hub") -> int:
    from firmware.journal import weeks

    return weeks.oldest_time() or hub.clock.now() or 0


def _first_to_sum(state: dict, time: int, oldest: int) -> "tuple[int, int]":
    """A day and its start, to sum all from `time` on again."""
    from firmware.journal.calendar import midnight

    day, end = last_to_keep(state, time, oldest)
    if end:
        return day + 1, end
    day = min(day + 1, state["day"])
    return day, min(midnight(Zone(state["zone"]), day), state["until"])


def last_to_keep(state: dict, time: int, oldest: int) -> "tuple[int, int]":
    """The last day that has ended by then, or has lost quarters, and its end.

    If there is none, the day before the first that can be summed again, and 0.
    """
    from firmware.journal import days
    from firmware.journal.calendar import day_of, midnight

    near = day_of(Zone(state["zone"]), max(time, oldest))
    first = near
    for day in reversed(range(max(0, near - ZONE_DAYS), min(near + ZONE_DAYS + 1, state["day"]))):
        if totals := days.read(day):
            zone = Zone(state["first_zone"])
            start = totals[days.START] or midnight(zone, day)
            end = totals[days.END] or midnight(zone, day + 1)
            if end <= time or start < oldest // _QUARTER_S * _QUARTER_S:
                return day, end
            first = min(first, day)
    return first - 1, 0
