"""The text that names a list of bare values, as the user and the table of known lists write it.

For each value, with commas between them: `-` to skip it, or its code with perhaps what one step is worth.

    -,-,1.7.0,32.7.0*0.1
"""

from meterport.viper import const

if False:  # types only
    Name = tuple[bytes | None, int, int | None]  # a code, and the scale's digits and power of ten

_MAX_SCALE = const(12)  # characters


def parse_lists(text: str) -> "list[list[Name]]":
    """A meter may send several lists. Semicolons part them."""
    lists = [parse_list(part) for part in text.split(";") if part.strip()]
    if len({len(names) for names in lists}) < len(lists):
        raise ValueError("two lists have the same number of values, so they cannot be told apart")
    return lists


def parse_list(text: str) -> "list[Name]":
    names: "list[Name]" = []
    for word in text.strip().rstrip(",").split(","):
        code, star, scale = [part.strip() for part in word.partition("*")]
        if code == "-" and not star:
            names.append((None, 1, None))
        elif star:
            names.append((_parse_code(code),) + _parse_scale(scale))
        else:
            names.append((_parse_code(code), 1, None))
    return names


def _parse_code(text: str) -> bytes:
    parts = text.replace("-", ".").replace(":", ".").split(".")
    numbers = [int(part) for part in parts if 0 < len(part) <= 3 and not part.strip("0123456789")]
    if len(numbers) != len(parts) or len(parts) not in (3, 5) or max(numbers) > 255:
        raise ValueError("'%s' is no code: write each value as - or as a code such as 1.7.0" % text)
    if len(numbers) == 3:  # ids, states, the limiter and the clock belong to the meter as a whole
        is_general = numbers[0] == 96 or numbers in ([42, 0, 0], [17, 0, 0], [1, 0, 0])
        numbers = [0 if is_general else 1, 0] + numbers
    return bytes(numbers + [255])


def _parse_scale(text: str) -> "tuple[int, int]":
    whole, _, fraction = text.partition(".")
    digits = whole + fraction
    if len(text) > _MAX_SCALE or digits.strip("0123456789") or not digits.strip("0"):
        raise ValueError("'%s' is no scale: write a number above 0, as in 32.7.0*0.1" % text)
    return int(digits), -len(fraction)
