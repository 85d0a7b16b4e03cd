"""Transformer ratios as they stand on the plate. See check.py.

A whole ratio is stored as a number, and any other as the text of a fraction, such as "15000/110".
"""

if False:  # types only
    from typing import Any

_LARGEST_TERM = 1_000_000
_EXAMPLE = "as on the transformer's plate, such as 200/5 or 15000/110"


def ratio(value: "Any", lowest: int, highest: int) -> "int | str":
    if isinstance(value, float):  # from JSON. An ESP32's floats have six sure digits.
        text = "%.6g" % value
        if float(text) != value:
            raise ValueError("has more digits than can be kept: write it " + _EXAMPLE)
        above, below = _fraction(text)
    else:
        primary, slash, secondary = str(value).lower().replace(":", "/").partition("/")
        above, below = _quantity(primary)
        if slash:
            divisor, scale = _quantity(secondary)
            above, below = above * scale, below * divisor
    if not below or not lowest * below <= above <= highest * below:
        raise ValueError("must come to between %d and %d, with the larger number first" % (lowest, highest))
    if above % below == 0:
        return above // below
    if above > _LARGEST_TERM:  # or else it stays as it is on the plate
        above, below = _reduced(above, below)
    if above > _LARGEST_TERM:
        raise ValueError("has more digits than can be kept: write it " + _EXAMPLE)
    return "%d/%d" % (above, below)


def _quantity(text: str) -> "tuple[int, int]":
    """One side of the slash, such as "200 A", "15 000" or "10,5kV", as a fraction."""
    text = text.strip().rstrip("av")
    kilo = text.endswith("k")
    groups = text.rstrip("k").replace(",", ".").split()
    whole, _, decimals = "".join(groups).partition(".")
    if any(len(group) != 3 for group in groups[1:]):
        raise ValueError("must be written " + _EXAMPLE)
    if len(decimals) == 3 and whole.strip("0") and not kilo:
        raise ValueError("a dot or comma before three digits may mean thousands: write it " + _EXAMPLE)
    above, below = _fraction("".join(groups))
    return _reduced(above * 1000 if kilo else above, below)


def _fraction(text: str) -> "tuple[int, int]":
    whole, _, decimals = text.partition(".")
    if not (whole + decimals).isdigit() or len(text) > 12:
        raise ValueError("must be a number, or be written " + _EXAMPLE)
    return _reduced(int(whole + decimals), 10 ** len(decimals))


def _reduced(above: int, below: int) -> "tuple[int, int]":
    common, rest = above, below
    while rest:
        common, rest = rest, common % rest
    return above // common, below // common


def product(settings: "dict[str, Any]") -> "tuple[int, str]":
    """Both ratios together: rounded up, for limits; and exact, to notice that they have changed."""
    above = below = 1
    for key in "meter.ct_ratio", "meter.vt_ratio":
        primary, _, secondary = str(settings[key]).partition("/")
        above, below = _reduced(above * int(primary), below * int(secondary or 1))
    return -(-above // below), "%d/%d" % (above, below) if below > 1 else str(above)
