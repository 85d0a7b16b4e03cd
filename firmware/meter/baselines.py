"""What the guard knows of each register, and its rules for a value that is not ordinary.

The guard's state is `/data/guard.json`, version 1. Members after "baselines" may be absent from the file.

    ratio, scales  what the electricity values were multiplied by
    clocks         the guard's, the meter's and ours
    baselines      see guard.py
    suspects       by register: the first and the last value held back, when that was, how long they agreed
    offsets        by register: what to add, so that its restarts do not show as use
    restarts       how often an offset has changed
    leaps          by register: up to which value a large rise may yet be taken back, and its size
"""

from micropython import const

from firmware.runtime import storage
from firmware.runtime.log import log

if False:  # types only
    from typing import Any

    from meterport.reading import Reading

    State = dict[str, Any]

RESCALED = "?"  # in place of a meter's id: the ratios or scales have changed, so any value may come next

_FORMAT = const(1)

# The most that an hour can add, in thousandths.
_ELECTRICITY = const(120_000)  # 3 x 160 A, before the transformer ratios
_VOLUME = const(40_000)  # a G25 gas meter at full flow
_HEAT = const(1_000)  # 280 kW
_FLOWS = {"kwh": _ELECTRICITY, "kvarh": _ELECTRICITY, "kvah": _ELECTRICITY, "m3": _VOLUME, "gj": _HEAT}

_LEEWAY_S = const(300)  # for coarse registers, and for clocks that disagree
_LASTING_S = const(900)
_LASTING_STILL_S = const(8100)  # one false value of a meter that speaks once an hour stands still
_LONGEST_STEP_S = const(600)  # one jump of a clock does not make a change lasting
_SMALLEST_DIAL = const(100_000_000)  # five digits
LEAPS_AN_HOUR = const(1200)  # a rise is large from this share of what an hour can add: 0.1 kWh
_SAME_COUNT = const(1000)  # a new id with no more of a rise than this is the old meter under another name

# Members of a baseline; see guard.py.
_FLOW = const(1)
_VALUE = const(2)
_SINCE = const(3)
_ID = const(4)


def may_rise(rise: int, seconds: int, flow: int) -> bool:
    """`flow` is the most that an hour can add."""
    return 0 <= rise * 3600 <= flow * (seconds + _LEEWAY_S)


def load_state(settings: "dict[str, Any]") -> "State":
    """Under other ratios or scales, the electricity meter counts as a new one."""
    from firmware.settings.ratios import product

    ratio, exact = product(settings)
    scales = settings["meter.scales"] + ("*" + exact if "/" in exact else "") + settings["meter.list"]
    fresh = {"version": _FORMAT, "ratio": ratio, "scales": scales, "clocks": [0, 0, 0], "baselines": []}
    saved = storage.load("guard", fresh)
    state: "State" = {"suspects": {}, "offsets": {}, "restarts": 0, "leaps": {}}
    state.update(saved if saved["version"] == _FORMAT else fresh)
    if (state["ratio"], state["scales"]) != (ratio, scales):
        state.update({"ratio": ratio, "scales": scales})
        for baseline in state["baselines"]:
            if "energy" in baseline[0]:
                baseline[_FLOW], baseline[_ID] = _ELECTRICITY * ratio, RESCALED
    return state


def add_new(state: "State", reading: "Reading", now: int) -> bool:
    """A register that is seen for the first time is believed. True if there was one."""
    baselines = state["baselines"]
    known = [baseline[0] for baseline in baselines]
    for name in reading.names():
        flow = _FLOWS.get(name.rpartition("_")[2])
        if flow and name not in known and "estimate" not in name:
            if "energy" in name:
                flow *= state["ratio"]
            baselines.append([name, flow, reading.get(name, 3), now, None, None])
    baselines.sort(reverse=True)  # tariffs and phases come before their total
    return len(baselines) > len(known)


def note_leap(state: "State", name: str, last: int, value: int) -> None:
    """It may be false, though it has passed. It counts until the register has risen by as much again."""
    until = value + (value - last)
    if until >= state["leaps"].get(name, (0, 0))[0]:
        state["leaps"][name] = [until, value - last]


def judge(
    state: "State",
    reading: "Reading",
    baseline: list,
    meter_id: "str | None",
    now: int,
    lag: int,
    explained: bool,
) -> bool:
    """True if the value is to be believed. If not, it is dropped from the reading."""
    name, flow, last, since, known_id, _ = baseline
    value = reading.get(name, 3) or 0
    electricity = "energy" in name
    if electricity:  # a transformer meter may send primary values, with no ratio set here
        flow = max(flow, 4 * abs(reading.get("power_w") or 0))
    first, seen, seen_at, lasted = state["suspects"].pop(name, None) or (0, 0, 0, -1)
    agrees = lasted >= 0 and may_rise(value - seen, now - seen_at + lag, flow)
    dial = _dial(state, last, electricity)
    if not electricity and not last:  # it has begun to count, and its 0 was never published
        baseline[_ID] = meter_id
        return True
    if (known_id == RESCALED or (meter_id or known_id) != known_id) and (value or electricity):
        baseline[_ID] = meter_id
        if known_id:
            if not 0 <= value - last <= _SAME_COUNT:
                _restart(state, name, value - last)
            return True
    if agrees and first > last:
        # Time alone does not explain a leap. A clock that has just been set may show a gap that does.
        gap = now - seen_at - lag - _LONGEST_STEP_S
        if gap > 0 and may_rise(first - last, gap, flow):
            return True
    elif explained and may_rise(value - last, now - since, flow):
        return True
    elif value > 0 and may_rise(value + dial - last, now - since, flow) and value < last:
        log("guard", name + " rolled over")
        _restart(state, name, -dial)
        _move_total(state, name, -dial)
        return True
    if lasted < 0:
        log("guard", "holds back " + name)
    first, lasted = (first, lasted + min(now - seen_at, _LONGEST_STEP_S)) if agrees else (value, 0)
    if _has_started_afresh(last, first, value, lasted, lag, electricity):
        _rebase(state, baseline, first, value, now)
        return True
    state["suspects"][name] = [first, value, now, lasted]
    reading.drop(name)
    reading.drop(_total_of(name))
    return False


def _has_started_afresh(last: int, first: int, value: int, lasted: int, lag: int, electricity: bool) -> bool:
    """Whether values from `first` to `value`, which have agreed for so long, show a meter that was reset."""
    if not value:
        return False  # a false zero stands still, and a true one starts to count
    if not first and not electricity:
        return True
    if first > last > 0:
        return False  # only the owner can vouch for a leap
    if any(abs(first * scale - last) <= last // 50 for scale in (10, 100, 1000)) and last:
        return False  # and for a decimal point that has moved
    return lasted >= (_LASTING_STILL_S if value == first and lag else _LASTING_S)


def accept_held(state: "State", shown: "dict[str, int] | None") -> None:
    """The owner's word, for the values that were shown, or else for all.

    A register may have risen since it was shown, but not leapt again. A submeter's 0 still has to start
    counting: were it false, the way back would be booked as use.
    """
    for baseline in state["baselines"]:
        name = baseline[0]
        first, value, seen_at, lasted = state["suspects"].get(name, (0, 0, 0, -1))
        was_shown = not shown or name in shown and first <= shown[name] <= value
        if lasted >= 0 and was_shown and (value or "energy" in name):
            del state["suspects"][name]
            _rebase(state, baseline, first, value, seen_at)


def describe_held(state: "State") -> "dict[str, list[int]]":
    """By register, in thousandths: the last value that was believed, and what the meter says now."""
    suspects = state["suspects"]
    return {
        name: [last, suspects[name][1]] for name, _, last, _, _, _ in state["baselines"] if name in suspects
    }


def _rebase(state: "State", baseline: list, first: int, value: int, now: int) -> None:
    """The step to `first` is no use, unless it takes back a false rise. The rise since then is use."""
    name, step = baseline[0], first - baseline[_VALUE]
    until, leap = state["leaps"].pop(name, (0, 0))
    is_return = 0 < -step <= (leap if baseline[_VALUE] <= until else baseline[_FLOW] // LEAPS_AN_HOUR)
    log("guard", name + (" has returned to its earlier level" if is_return else " has a new baseline"))
    baseline[_VALUE], baseline[_SINCE] = value, now
    if not is_return:
        _restart(state, name, step)
    _move_total(state, name, step, is_return)


def _restart(state: "State", name: str, step: int) -> None:
    state["leaps"].pop(name, None)
    state["offsets"][name] = state["offsets"].get(name, 0) - step
    state["restarts"] += 1


def _dial(state: "State", value: int, electricity: bool) -> int:
    """Where a register that shows this value would roll over."""
    dial = _SMALLEST_DIAL * (state["ratio"] if electricity else 1)
    while dial <= value:
        dial *= 10
    return dial


def _total_of(name: str) -> str:
    """The field that this tariff is a part of, or nothing."""
    at = name.find("_t")
    return name[:at] + name[name.rfind("_") :] if at > 0 else ""


def _move_total(state: "State", name: str, step: int, is_return: bool = False) -> None:
    """A tariff's step is its total's too."""
    for baseline in state["baselines"]:
        if baseline[0] == _total_of(name):
            baseline[_VALUE] += step - 1  # the parts and the total are each rounded
            if not is_return:
                _restart(state, baseline[0], step)
