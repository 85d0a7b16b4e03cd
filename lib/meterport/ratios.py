"""Turns a transformer meter's secondary values into primary ones."""

from meterport.numbers import LIMIT
from meterport.viper import const

if False:  # types only
    from typing import Any

MAX_RATIO = const(1000000)

_POWERS = ("w", "var", "va", "kwh", "kvarh", "kvah")  # as the names of fields end


def parse_ratio(ratio: "int | str") -> "tuple[int, int]":
    """A numerator and a denominator, from 40, "2.5", or a transformer's plate: "200/5" or "15000:110"."""
    above = below = 0
    if isinstance(ratio, (int, str)):
        primary, slash, secondary = str(ratio).replace(":", "/").partition("/")
        above, above_scale = _decimal(primary)
        below, below_scale = _decimal(secondary if slash else "1")
        above, below = above * below_scale, below * above_scale
    if not 0 < below <= above <= below * MAX_RATIO:
        raise ValueError("a transformer ratio is from 1 to %d, written as 40 or 200/5" % MAX_RATIO)
    return above, below


def _decimal(text: str) -> "tuple[int, int]":
    whole, _, fraction = text.strip().partition(".")
    digits = whole + fraction
    is_number = 0 < len(digits) <= 12 and not digits.strip("0123456789")
    return int(digits) if is_number else 0, 10 ** len(fraction)


class Ratios:
    def __init__(self, ct: "int | str", vt: "int | str") -> None:
        current, voltage = parse_ratio(ct), parse_ratio(vt)
        self._by_unit = dict.fromkeys(_POWERS, (current[0] * voltage[0], current[1] * voltage[1]))
        self._by_unit.update(a=current, v=voltage)

    def scale(self, name: str, number: int) -> "int | None":
        """The primary value of a field, to the nearest billionth. None if that is too large."""
        above, below = self._by_unit.get(name[name.rfind("_") + 1 :], (1, 1))
        number = (number * above + below // 2) // below
        return number if abs(number) < LIMIT else None

    def scale_all(self, values: "dict[str, Any]") -> "list[str]":
        """Gives the names of those that became too large."""
        names = [name for name in values if isinstance(values[name], int)]
        for name in names:
            values[name] = self.scale(name, values[name])
        return [name for name in names if values[name] is None]
