"""What meters leave unsaid, by make: the scale of values that come without a scaler, and the clock's habit.

A make is known by its *marks*: how texts in the list start (its name, the logical device name, the meter's
type), or how the system title does. The HDLC address serves where the meter gives no name at all.

A scale is a power of ten, None if unknown, or VARIES where the values have to show it. Power is always in
watts. A clock may keep "standard time" all year, or give local time a deviation of zero ("zero is none").
"""

if False:  # types only
    from typing import Any

VARIES = "varies"

# The first line that fits counts.
_MAKES = (
    # marks, HDLC address, current, voltage, energy, power factor, clock
    ("KFM_001", None, -3, -1, 0, None, None),
    ("Kamstrup_V0001 685", None, -3, VARIES, 1, -2, "standard time"),  # 685 is a transformer meter
    ("Kamstrup_V0001", None, -2, VARIES, 1, -2, "standard time"),
    ("ISK", "cf0223", -2, -1, 0, -3, None),
    ("LGZ", "ceff03", VARIES, VARIES, 0, -3, None),
    ("SMS", None, None, None, 0, None, None),  # Siemens
    ("untagged", None, None, None, 0, None, None),  # the Czech list that `axdr.step` describes
    ("AIDON_V", None, None, None, None, None, "zero is none"),  # it always sends scalers
)
_UNKNOWN: "Any" = ("", None, None, None, None, None, None)


def find_make(texts: "list[str]", address: bytes = b"") -> "Any":
    """The line of the make that these texts name, or else of the one with this address."""
    starts = "\n" + "\n".join(texts)
    named = [line for line in _MAKES if all("\n" + mark in starts for mark in line[0].split())]
    return (named or [line for line in _MAKES if line[1] == address.hex()] or [_UNKNOWN])[0]


class Make:
    """A line by the names of its columns. The `name` of an unknown make is empty."""

    def __init__(self, line: "Any") -> None:
        self.name, _, self.current, self.voltage, self.energy, self.power_factor, self.clock = line
