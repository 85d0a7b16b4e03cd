"""Objects, and the OBIS codes that name them. Both protocols end here.

A code is the six bytes A to F. An object opens with what `fields.find_meaning` says of its code: the field's
name or "", the unit that the field needs, and a role. Then comes what was sent. The value goes by its unit:

    "kwh", "w", "m3", ...   a number as `numbers` holds it, in the unit that ends a field's name
    ""                      a number that has no unit
    TEXT, TIME, HISTORY     a str; a time as `timestamps` holds it; pieces of JSON
    EMPTY                   None: the meter has nothing to say

Any other value is None if it could not be read. The time is that of the value: None if the meter sent none,
and BAD_TIME if it sent an impossible one.
"""

from collections import namedtuple

from meterport.viper import const

if False:  # types only
    Meaning = tuple[str, str, int]

Object = namedtuple("Object", ("field", "field_unit", "role", "value", "unit", "time"))

TEXT = "text"
TIME = "time"
HISTORY = "history"
EMPTY = "empty"
BAD_TIME = ()

PLAIN = const(0)  # the value is the field's
THRESHOLD = const(1)  # it is unless it stands for "no limit"
FALLBACK = const(2)  # it is if no other object gives the field
SUBMETER = const(3)  # plus the channel: it means something only with the other objects there

PRESENT = const(255)  # as a code's F; other numbers stand for past billing periods
_MAX_DIGITS = const(64)


def parse_code(text: bytes) -> "bytes | None":
    """From A-B:C.D.E*F. Any separator will do, and "A-B:" and F may be missing."""
    text, _, period = text.strip(b" \t\r\n\0\2").replace(b"&", b"*").partition(b"*")
    parts = text.replace(b"-", b".").replace(b":", b".").split(b".")
    if len(parts) == 3:
        parts = [b"1", b"0"] + parts
    if len(parts) == 5:
        parts.append(period or b"%d" % PRESENT)
    numbers = [int(part) for part in parts if part.isdigit() and len(part) < _MAX_DIGITS]
    return bytes(numbers) if len(parts) == len(numbers) == 6 and max(numbers) < 256 else None
