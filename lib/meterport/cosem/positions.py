"""Names the values of a list that has no codes, by their places.

Makes use the same lengths for other things. So the make and the type of every value must fit a known list,
and the values must then be physically possible.
"""

from meterport.cosem.push import Item
from meterport.cosem.units import AMPERE, LEAST_VOLTS, VOLT, WATT, implied_unit, is_possible, set_limit
from meterport.dlms.axdr import OCTETS, STRINGS
from meterport.dlms.naming import parse_list, parse_lists
from meterport.numbers import ONE, to_number
from meterport.viper import const

if False:  # types only
    from typing import Any

    from meterport.dlms.naming import Name
    from meterport.session import Session

# Norway's, in the form of `known`. They stand here so that these common meters do not load the rest.
_START = "0.2.129,96.1.0,96.1.7,1.7.0,2.7.0,3.7.0,4.7.0,31.7.0*0.001"
_ONE_PHASE = "32.7.0*0.1"
_THREE_PHASES = "51.7.0*0.001,71.7.0*0.001,32.7.0*0.1,52.7.0*0.1,72.7.0*0.1"
_HOURLY = "1.0.0,1.8.0,2.8.0,3.8.0,4.8.0"
_KAIFA = (
    ("KFM_001", "L", ("1.7.0",)),
    ("KFM_001", "sssLLLLLL", (_START, _ONE_PHASE)),
    ("KFM_001", "sssLLLLLLcLLLL", (_START, _ONE_PHASE, _HOURLY)),
    ("KFM_001", "sssLLLLLLLLLL", (_START, _THREE_PHASES)),
    ("KFM_001", "sssLLLLLLLLLLcLLLL", (_START, _THREE_PHASES, _HOURLY)),
)
_TAGS = {"L": (5, 6, 20, 21), "H": (16, 18), "e": (3, 22), "c": STRINGS, "s": STRINGS}

_LOAD_STEP_W = const(25_000)  # power and current are not sampled together
_ROUNDING_WH = const(1000)


def name_values(items: "list[Item]", make: str, session: "Session") -> "str | None":
    """Give the items their codes, units and scales, or say why that cannot be done."""
    for index in reversed(range(len(items))):  # what looked like a code has a place of its own
        code = items[index].code
        if code:
            items.insert(index, Item(bytearray((OCTETS, 6)) + code, 0, 8))
    for names in parse_lists(session.value_list or ""):
        if len(names) == len(items):
            _apply(items, names, session.scales, False)
            return None
    text = _find_list(_KAIFA, items, make)
    if not text and make != "KFM_001":
        from meterport.cosem.known import LISTS

        text = _find_list(LISTS, items, make)
    if text:
        _apply(items, parse_list(text), session.scales, True)
        if _is_plausible(items):
            return None
        for item in items:
            item.code, item.unit, item.exponent, item.most = None, 0, None, None
    return (
        "This list of %d values has no codes and an unknown layout%s, so they get no names. Name each one "
        "with meter.list or --list, as in -,1.7.0,32.7.0*0.1."
        % (len(items), " (they are impossible in the known list of this shape)" if text else "")
    )


def _find_list(lists: "Any", items: "list[Item]", make: str) -> "str | None":
    for makes, shape, names in lists:
        letters = shape.rstrip("*")
        is_long_enough = len(items) == len(letters) or len(items) > len(letters) and shape != letters
        if is_long_enough and (not makes or make in makes.split()) and all(map(_fits, letters, items)):
            return ",".join(names)
    return None


def _fits(letter: str, item: Item) -> bool:
    if item.tag not in _TAGS[letter]:
        return item.tag == 0  # a null stands in for a value of any type
    is_clock = item.tag in STRINGS and len(item.value) == 12 and not item.text() and any(item.value)
    return is_clock == (letter == "c") or letter == "c" and not any(item.value)


def _apply(items: "list[Item]", names: "list[Name]", own: "dict[int, int]", assumed: bool) -> None:
    """The user's `own` scales outrank a known list's, but not those in the user's list."""
    for item, (code, digits, exponent) in zip(items, names):
        item.code = code
        if code:
            unit = item.unit = implied_unit(code)
            if unit in own and (assumed or exponent is None):
                item.exponent = own[unit]
                continue
            item.exponent = exponent or 0
            if assumed:
                set_limit(item)
            if digits != 1 and isinstance(item.value, int):
                item.value, item.is_plain = item.value * digits, False


def _is_plausible(items: "list[Item]") -> bool:
    if not all(map(is_possible, items)):
        return False
    volts = amperes = watts = 0
    spare = {}  # of each register, what its tariffs leave of its total
    for item in items:
        if item.code and isinstance(item.value, int):
            size = abs(to_number(item.value, item.exponent or 0) or 0) // ONE
            _, _, c, d, e, _ = item.code
            if item.unit == VOLT:
                volts = max(volts, size)
            elif item.unit == AMPERE:
                amperes += size + 1
            elif item.unit == WATT:
                watts = max(watts, size)
            elif d == 8 and not e:
                spare[c] = size + _ROUNDING_WH
            elif d == 8 and c in spare:
                spare[c] -= size
    if 0 < volts < LEAST_VOLTS or amperes and watts > 2 * volts * amperes + _LOAD_STEP_W:
        return False
    if amperes and watts <= _LOAD_STEP_W:  # above that, the currents must be looked at again
        for item in items:
            if item.unit == WATT and item.most:
                set_limit(item, _LOAD_STEP_W)
    return all(rest >= 0 for rest in spare.values())
