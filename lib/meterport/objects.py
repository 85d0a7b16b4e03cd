"""The objects of a message as the meter sent them, for people. The dongle never imports this.

`Reading.objects()` maps each code to a dict. Its "value" is a `Number`, a str, None, or a list (of more
such dicts, or of a history's entries). "unit" and "timestamp" are there when the meter sent them.
"""

from meterport.encode import escape
from meterport.obis import PRESENT

if False:  # types only
    from typing import Any


class Number:
    """An exact decimal, `digits` times 10**`scaler`. str() gives it in the form that JSON needs."""

    def __init__(self, digits: int, scaler: int = 0) -> None:
        text = str(abs(digits) * 10 ** max(scaler, 0))
        if scaler < 0:
            text = "0" * (1 - scaler - len(text)) + text
            text = text[:scaler] + "." + text[scaler:]
        self._text = "-" + text if digits < 0 else text

    def __repr__(self) -> str:
        return self._text


def format_code(code: bytes, period_width: int = 1) -> str:
    text = "%d-%d:%d.%d.%d" % tuple(code[:5])
    return text if code[5] == PRESENT else "%s*%0*d" % (text, period_width, code[5])


def to_json(item: "Any") -> str:
    """JSON for `Reading.objects()` or any part of it."""
    if isinstance(item, dict):
        return "{" + ",".join(to_json(key) + ":" + to_json(value) for key, value in item.items()) + "}"
    if isinstance(item, (list, tuple)):
        return "[" + ",".join(to_json(value) for value in item) + "]"
    if isinstance(item, str):
        return '"%s"' % escape(item)
    return "null" if item is None else str(item).lower()
