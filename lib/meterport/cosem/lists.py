"""Names the values of a list that has no codes, by their positions.

Makes use the same lengths for other things. So the make and the type of every value must fit a known list,
and each push's values must then be physically possible. A known list is one entry: makes, shape and names.

- The makes are marks from `vendors`. None at all will do for a shape that no other meter shares.
- The shape has a letter for each value: L for 32 or 64 bits, H for 16, B for 8, e for an enum or boolean,
  c for a clock, and s for any other string. A `*` stands for whatever follows.
- The names are written as for `--list`, with the power of ten that gives W, Wh, var, varh, V or A.
"""

from meterport.axdr import OCTETS, STRINGS
from meterport.cosem.items import Item
from meterport.cosem.layout import describe_unknown
from meterport.cosem.scales import find_own_scale, implied_unit
from meterport.options import UNKNOWN_SCALE, parse_list, parse_lists

if False:  # types only
    from meterport.options import Name
    from meterport.session import Session

_VOLTS = "32.7.0*0.1,52.7.0*0.1,72.7.0*0.1"
_AMPERES = "31.7.0*0.01,51.7.0*0.01,71.7.0*0.01"
_POWERS = "1.7.0,2.7.0,3.7.0,4.7.0"
_PHASES = "21.7.0,41.7.0,61.7.0,22.7.0,42.7.0,62.7.0"
_TOTALS = "1.8.0,2.8.0,3.8.0,4.8.0"
_TARIFFS = "1.8.0,1.8.1,1.8.2,2.8.0,2.8.1,2.8.2"
_KAIFA = "0.2.129,96.1.0,96.1.7,1.7.0,2.7.0,3.7.0,4.7.0,31.7.0*0.001"
_KAIFA_PHASES = "51.7.0*0.001,71.7.0*0.001"
_BURGENLAND = "1.7.0,2.7.0,1.8.0,2.8.0"
_CROATIA = "5.8.0,6.8.0,7.8.0,8.8.0,1.7.0,2.7.0,13.7.0*0.001"
_PRAGUE = "-,1.0.0,96.1.0,96.3.10,-,-,-,-,-,96.14.0,1.7.0,21.7.0,41.7.0,61.7.0,2.7.0,22.7.0,42.7.0,62.7.0"

LISTS = (
    # Norway: power alone, and one or three phases without and with the hourly registers
    ("KFM_001", "L", ("1.7.0",)),
    ("KFM_001", "sssLLLLLL", (_KAIFA, "32.7.0*0.1")),
    ("KFM_001", "sssLLLLLLcLLLL", (_KAIFA, "32.7.0*0.1,1.0.0", _TOTALS)),
    ("KFM_001", "sssLLLLLLLLLL", (_KAIFA, _KAIFA_PHASES, _VOLTS)),
    ("KFM_001", "sssLLLLLLLLLLcLLLL", (_KAIFA, _KAIFA_PHASES, _VOLTS, "1.0.0", _TOTALS)),
    # Slovenia: energy, power, nine values, one phase in two forms, and Celje
    ("ISK", "ssesLLLLLLLL", ("42.0.0,96.1.3,96.3.10,96.14.0", _TARIFFS, "3.8.0,4.8.0")),
    ("ISK", "ssLLLLHHHHHHLLLLLL", ("42.0.0,96.1.3", _POWERS, _VOLTS, _AMPERES, _PHASES)),
    ("ISK LGZ", "sLLLLLLLL", ("42.0.0,1.7.0,2.7.0", _TARIFFS)),
    ("ISK LGZ", "ssLLLLHLL", ("42.0.0,96.1.3", _POWERS, "32.7.0*0.1,-,-")),
    ("ISK", "ssLLLLHHLL", ("42.0.0,96.1.3", _POWERS, "32.7.0*0.1,31.7.0*0.01,21.7.0,22.7.0")),
    ("ISK LGZ", "ssHHHHHHLLLL", ("42.0.0,96.1.3", _VOLTS, _AMPERES, _POWERS)),
    # Slovenia, each quarter of an hour. Its serial is only the end of the other lists' id.
    ("ISK", "sBLL", ("-,-,1.8.0,2.8.0",)),
    # Vienna
    ("ISK LGZ SMS", "cLLLLLLLL", ("1.0.0", _TOTALS, _POWERS)),
    # Burgenland, without and with the phase angles
    ("", "HHHHHHLLLLs", ("32.7.0,52.7.0,72.7.0", _AMPERES, _BURGENLAND, "96.1.0")),
    ("", "HHHHHHLLLLHHHs", ("32.7.0,52.7.0,72.7.0", _AMPERES, _BURGENLAND, "-,-,-,96.1.0")),
    # Carinthia and Wels
    ("", "ssssLLLLLL", ("-,96.1.0,-,-", _TOTALS, "1.7.0,2.7.0")),
    ("", "ssssLLLLLLss", ("-,96.1.0,-,-", _TOTALS, "1.7.0,2.7.0")),
    # Croatia
    ("", "sssLLLLLLLLLLLLHLLLLLLHHHHHH*", ("96.1.0,-,-", _TARIFFS, _CROATIA, _PHASES, _VOLTS, _AMPERES)),
    # Prague. No source gives the scale of its registers.
    ("ZPA3HAN00200", "scseLeeeesLLLLLLLLLLLL", (_PRAGUE, "1.8.0*?,1.8.1*?,1.8.2*?,2.8.0*?")),
)
_TAGS = {"L": (5, 6, 20, 21), "H": (16, 18), "B": (15, 17), "e": (3, 22), "c": STRINGS, "s": STRINGS}


def name_values(items: "list[Item]", make: str, session: "Session") -> "tuple[int, str | None]":
    """Give the items their codes, units and scales. Gives how many were guessed, and why none were."""
    for index in reversed(range(len(items))):  # what looked like a code has a position of its own
        code = items[index].code
        if code:
            items.insert(index, Item(bytearray((OCTETS, 6)) + code, 0, 8))
    for names in parse_lists(session.value_list or ""):
        if len(names) == len(items):
            _apply(items, names, session.scales, False)
            return 0, None
    for makes, shape, texts in LISTS:
        letters = shape.rstrip("*")
        is_long_enough = len(items) == len(letters) or len(items) > len(letters) and shape != letters
        if is_long_enough and (not makes or make in makes.split()) and all(map(_fits, letters, items)):
            _apply(items, parse_list(",".join(texts)), session.scales, True)
            return len(items), None
    return 0, describe_unknown(len(items), False)


def _fits(letter: str, item: Item) -> bool:
    if item.tag not in _TAGS[letter]:
        return item.tag == 0  # a null stands in for a value of any type
    is_clock = item.tag in STRINGS and len(item.value) == 12 and not item.text() and any(item.value)
    return is_clock == (letter == "c") or letter == "c" and not any(item.value)


def _apply(items: "list[Item]", names: "list[Name]", scales: "dict[str, int]", is_assumed: bool) -> None:
    """The user's `scales` outrank a known list's, but not those in the user's list."""
    for item, (code, factor, exponent) in zip(items, names):
        item.code = code
        if code:
            item.unit = implied_unit(code)
            own = find_own_scale(item.unit, scales)
            if own is not None and (is_assumed or exponent in (None, UNKNOWN_SCALE)):
                item.exponent = own
            elif exponent != UNKNOWN_SCALE:
                item.factor, item.exponent, item.is_assumed = factor, exponent or 0, is_assumed
