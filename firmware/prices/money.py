"""Prices as whole millionths, from text and back. An ESP32's float has only seven digits."""

from micropython import const

ONE = const(1_000_000)
_HIGHEST = const(2000)  # in millionths it still fits 32 bits
_LONGEST = const(40)


def millionths(text: str) -> int:
    """From a number as JSON writes it, rounded half away from zero."""
    mantissa, marked, exponent = text.lower().partition("e")
    whole, _, decimals = (mantissa[1:] if mantissa[:1] == "-" else mantissa).partition(".")
    digits = exponent[1:] if exponent[:1] in ("+", "-") else exponent
    if len(text) > _LONGEST or not (whole + decimals).isdigit() or marked and not digits.isdigit():
        raise ValueError("must be a number")
    # One digit more than is kept, to round by. The bounds tame a wild exponent.
    shift = max(-2 * _LONGEST, min(int(exponent or "0", 10) + 7 - len(decimals), _LONGEST))
    value = int(whole + decimals, 10)
    value = ((value * 10**shift if shift >= 0 else value // 10**-shift) + 5) // 10
    if value > _HIGHEST * ONE:
        raise ValueError("must be from -%d to %d" % (_HIGHEST, _HIGHEST))
    return -value if mantissa[0] == "-" else value


def text(value: int) -> str:
    digits = "%d.%06d" % divmod(abs(value), ONE)
    return ("-" if value < 0 else "") + digits.rstrip("0").rstrip(".")


def currency(code: object) -> str:
    if not (isinstance(code, str) and len(code.encode().strip()) == 3 and code.strip().isalpha()):
        raise ValueError("must be three letters, such as EUR")
    return code.strip().upper()
