"""What a user says of a meter that sends bare values: their names, and their scales.

A list has for each value, with commas between them: `-` to skip it, or its code with perhaps what one step
is worth. `*?` says that this is not known. The table of known lists is written in the same way.

    -,-,1.7.0,32.7.0*0.1

Scales are for all values of a quantity, and say what one step is worth in A, V, Wh or W.

    current=0.01,voltage=1,energy=10
"""

from collections import namedtuple

from meterport.obis import parse_code
from meterport.viper import const

# One step is worth `factor` times 10**`exponent`. The exponent is None if the list gives no scale.
Name = namedtuple("Name", ("code", "factor", "exponent"))
UNKNOWN_SCALE = "?"  # as an exponent

_MAX_SCALE = const(12)  # characters
_QUANTITIES = {"current": "a", "voltage": "v", "energy": "kwh kvarh kvah", "power": "w var va"}
_POWERS = "0.0001 0.001 0.01 0.1 1 10 100 1000"


def parse_scales(text: str) -> "dict[str, int]":
    """The power of ten, by the unit of the fields that it is for."""
    scales = {}
    powers = _POWERS.split()
    for part in text.lower().replace(" ", "").split(","):
        if part:
            name, _, scale = part.partition("=")
            if name not in _QUANTITIES:
                raise ValueError("a scale is for current, voltage, energy or power, as in current=0.01")
            if scale not in powers:
                raise ValueError("the scale of %s must be one of %s" % (name, ", ".join(powers)))
            for unit in _QUANTITIES[name].split():
                scales[unit] = powers.index(scale) - powers.index("1")
    return scales


def parse_lists(text: str) -> "list[list[Name]]":
    """A meter may send several lists. Semicolons part them."""
    lists = [parse_list(part) for part in text.split(";") if part.strip()]
    if len({len(names) for names in lists}) < len(lists):
        raise ValueError("two lists have the same number of values, so they cannot be told apart")
    return lists


def parse_list(text: str) -> "list[Name]":
    names = []
    for word in text.strip().rstrip(",").split(","):
        code, star, scale = [part.strip() for part in word.partition("*")]
        if not star:
            names.append(Name(None if code == "-" else _parse_name(code), 1, None))
        elif scale == UNKNOWN_SCALE:
            names.append(Name(_parse_name(code), 1, UNKNOWN_SCALE))
        else:
            names.append(Name(_parse_name(code), *_parse_scale(scale)))
    return names


def _parse_name(text: str) -> bytes:
    code = parse_code(text.encode())
    if not code:
        raise ValueError("'%s' is no code: write each value as - or as a code such as 1.7.0" % text)
    # Ids, states, the limiter and the clock belong to the meter as a whole, which is medium 0.
    is_general = code[2] == 96 or tuple(code[2:5]) in ((42, 0, 0), (17, 0, 0), (1, 0, 0))
    is_short = text.count(".") == 2 and not text.strip("0123456789.")
    return b"\0" + code[1:] if is_general and is_short else code


def _parse_scale(text: str) -> "tuple[int, int]":
    whole, _, fraction = text.partition(".")
    digits = whole + fraction
    if len(text) > _MAX_SCALE or digits.strip("0123456789") or not digits.strip("0"):
        raise ValueError("'%s' is no scale: write a number above 0, as in 32.7.0*0.1" % text)
    return int(digits), -len(fraction)
