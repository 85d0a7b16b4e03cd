"""The guard's rare work: loading, new registers, and judging a value that is not ordinary."""

from micropython import const

from firmware.runtime import storage
from firmware.runtime.lazy import borrow
from firmware.runtime.log import log
from meterport.fields import describe

if False:  # types only
    from typing import Any

    from firmware.meter.guard import Guard
    from meterport.reading import Reading

_FORMAT = const(1)

# The most that an hour can add, in thousandths.
_ELECTRICITY = const(120_000)  # 3 x 160 A, before the transformer ratios
_VOLUME = const(40_000)  # a G25 gas meter at full flow
_HEAT = const(1_000)  # 280 kW

_LASTING_S = const(900)
# A false zero stands still, and so does one false value of a meter that speaks once an hour.
_LASTING_STILL_S = const(8100)
_LONGEST_STEP_S = const(600)  # one jump of a clock does not make a change lasting
_SMALLEST_DIAL = const(100_000_000)  # five digits

# Members of a baseline; see guard.py.
_VALUE = const(2)
_ID = const(4)


def load(settings: "dict[str, Any]") -> "dict[str, Any]":
    """Baselines from other ratios or scales are void. "clocks" is the guard's, the meter's and ours."""
    ratio, exact = borrow("firmware.settings.ratios").product(settings)
    fresh: "dict[str, Any]" = {
        "version": _FORMAT,
        "ratio": ratio,
        "scales": settings["meter.scales"] + ("*" + exact if "/" in exact else ""),  # "ratio" is rounded
        "clocks": [0, 0, 0],
        "baselines": [],
    }
    saved = storage.load("guard", fresh)
    return saved if all(saved[key] == fresh[key] for key in ("version", "ratio", "scales")) else fresh


def add_new(guard: "Guard", reading: "Reading", now: int) -> None:
    """A register that is seen for the first time is believed."""
    baselines = guard.state["baselines"]
    known = [baseline[0] for baseline in baselines]
    for name in reading.names():
        unit, kind = describe(name)
        if kind == "counter" and name not in known:
            flow = _VOLUME if unit == "m3" else _HEAT if unit == "GJ" else _ELECTRICITY
            if "energy" in name:
                flow *= guard.state["ratio"]
            baselines.append([name, flow, reading.get(name, 3), now, None, None])
            guard.unsaved = True
    baselines.sort(reverse=True)  # tariffs and phases come before their total
    guard.layout = reading.layout()


def judge(
    guard: "Guard", reading: "Reading", baseline: list, meter_id: "str | None", now: int, lag: int
) -> bool:
    """True if the value is to be believed. If not, it is dropped from the reading."""
    name, flow, last, since, known_id, _ = baseline
    value = reading.get(name, 3) or 0
    electricity = "energy" in name
    if electricity:  # a transformer meter may send primary values, with no ratio set here
        flow = max(flow, 4 * abs(reading.get("power_w") or 0))
    if meter_id and meter_id != known_id:
        baseline[_ID] = meter_id
    elif guard.allows(value - last, now - since, flow):
        return True
    elif value > 0 and guard.allows(value + _dial(guard, last, electricity) - last, now - since, flow):
        log("guard", name + " rolled over")
    elif _has_lasted(guard, name, value, flow, now, lag):
        log("guard", name + " has a new baseline")
    else:
        guard.held += 1
        reading.drop(name)
        if _total_of(name):
            reading.drop(_total_of(name))
        return False
    guard.unsaved = True
    _move_total(guard, name, value - last)
    return True


def _dial(guard: "Guard", value: int, electricity: bool) -> int:
    """Where a register that shows this value would roll over."""
    dial = _SMALLEST_DIAL * (guard.state["ratio"] if electricity else 1)
    while dial <= value:
        dial *= 10
    return dial


def _has_lasted(guard: "Guard", name: str, value: int, flow: int, now: int, lag: int) -> bool:
    """Whether the suspect values have agreed among themselves for long enough."""
    first, last, since, lasted = guard.suspects.get(name) or (value, value, now, -1)
    if lasted < 0:
        log("guard", "holds back " + name)
    if lasted >= 0 and guard.allows(value - last, now - since + lag, flow):
        lasted += min(now - since, _LONGEST_STEP_S)
    else:
        first, lasted = value, 0
    guard.suspects[name] = [first, value, now, lasted]
    return lasted >= (_LASTING_STILL_S if value == first and (lag or not value) else _LASTING_S)


def _total_of(name: str) -> str:
    """The field that this tariff is a part of, or nothing."""
    at = name.find("_t")
    return name[:at] + name[name.rfind("_") :] if at > 0 else ""


def _move_total(guard: "Guard", name: str, change: int) -> None:
    """A tariff's new baseline moves its total's by as much."""
    for baseline in guard.state["baselines"]:
        if baseline[0] == _total_of(name):
            baseline[_VALUE] += change - 1  # the parts and the total are each rounded
