"""What each position of a push means, and the objects that a push with that layout holds.

A layout knows no value. The scales that only values can show, and every check, are worked out for each push.
"""

from collections import namedtuple

from meterport.axdr import INTEGERS, read_value
from meterport.cosem.clock import read_clock
from meterport.numbers import ONE, to_number
from meterport.obis import PLAIN, TIME, Object
from meterport.viper import const

if False:  # types only
    from typing import Any

    from meterport.timestamps import Zone

    Scales = dict[str, int | None]  # a power of ten by unit; None where the values do not show it

# It opens as an object does. The value lies from its tag at `start` up to `end`.
Position = namedtuple("Position", ("field", "field_unit", "role", "start", "end", "scale"))
# One step is `factor` times 10**`exponent` of `unit`. The exponent is None if it is not known, or VARIES.
# It `is_assumed` unless the meter or the user gave it.
Scale = namedtuple("Scale", ("unit", "factor", "exponent", "is_assumed"))
VARIES = "varies"

CLOCK_SIZE = const(12)
# More than a meter on the low-voltage grid can measure, before any transformer ratio.
_LIMITS = {"v": 480, "a": 400, "w": 300_000, "va": 300_000, "var": 300_000}
_LEAST_VOLTS = const(50)  # on the phase that powers the meter
_LOAD_STEP_W = const(25_000)  # power and current are not sampled together


class Meter:
    """What its lists have told about the meter on the line."""

    make: "str | None" = None  # its name in `vendors`; "" for an unknown one
    clock_habit: "str | None" = None
    current_lead = 0  # see `landis`
    id: "str | None" = None  # the best of all its lists
    sent: "Any" = ()  # the names of the fields that its lists have carried

    def __init__(self, address: bytes, title: bytes) -> None:
        self.address = address
        self.title = title
        self.ids: "dict[int, str]" = {}  # by rank
        self.layouts: "list[Layout]" = []


class Layout:
    problem: "str | None" = None  # of every push that has it
    meter_id: "str | None" = None
    is_whole = True
    guessed = 0  # how many bare values it names after a known list; they then have to bear that out
    varies = is_landis = False  # some scale does; that of the currents

    def __init__(self, push: bytearray) -> None:
        self._template = push[:]
        self.spans: "list[tuple[int, int]]" = []  # the bytes that say nothing about the layout
        self.positions: "list[Position]" = []
        self.clocks: "list[int]" = []  # where each starts, the best first
        self.header_clock = 0

    def fits(self, push: bytearray) -> bool:
        template = self._template
        if len(push) != len(template):
            return False
        for start, end in self.spans:
            template[start:end] = push[start:end]
        return template == push

    def find_scales(self, push: bytearray, meter: Meter) -> "Scales":
        """Those that vary. Mains voltage is never ten times off, so only one scale fits the highest phase."""
        objects = [_read_number(push, position, 0) for position in self.positions]  # as they were sent
        highest = 0
        for position, item in zip(self.positions, objects):
            if item.unit == "v" and position.scale.exponent == VARIES:
                highest = max(highest, (item.value or 0) // ONE)
        fitting = [-n for n in range(3) if not highest or _LEAST_VOLTS <= highest // 10**n <= _LIMITS["v"]]
        scales: "Scales" = {"v": fitting[0] if fitting else None}
        if self.is_landis:
            from meterport.cosem.landis import find_current_scale

            meter.current_lead, scales["a"] = find_current_scale(objects, meter.current_lead, scales["v"])
        return scales

    def read_numbers(self, push: bytearray, scales: "Scales") -> "tuple[list[Object] | None, str | None]":
        """The objects, and why some lack their value. None if they show that the guess was wrong."""
        objects = []
        problem = None
        is_possible = True
        for position in self.positions:
            unit, _, exponent, is_assumed = position.scale
            item = _read_number(push, position, scales.get(unit))
            if item.value is None:
                is_unscaled = (scales.get(unit) if exponent == VARIES else exponent) is None
                if is_unscaled and push[position.start] in INTEGERS and (unit in _LIMITS or "h" in unit[1:]):
                    problem = "This meter sends some values without their scale: set the scales to get them."
            elif is_assumed and unit in _LIMITS:
                if abs(item.value) > _LIMITS[unit] * ONE or unit == "v" and item.value < 0:
                    problem = "A value is impossible in this meter's usual scale: set the scales to get it."
                    item, is_possible = (
                        Object(item.field, item.field_unit, item.role, None, unit, None),
                        False,
                    )
            objects.append(item)
        if self.guessed and not (is_possible and _fit_together(objects)):
            return None, describe_unknown(self.guessed, True)
        return objects, problem

    def read_clocks(self, push: bytearray, meter: Meter, zone: "Zone", header_only: bool) -> "list[Object]":
        """The best one that is usable, if any."""
        for start in [self.header_clock] + ([] if header_only else self.clocks):
            if time := start and read_clock(push[start : start + CLOCK_SIZE], zone, meter.clock_habit):
                return [Object("_clock", TIME, PLAIN, time, TIME, None)]
        return []


def describe_unknown(count: int, is_impossible: bool) -> str:
    return (
        "This list of %d values has no codes and an unknown layout%s, so they get no names. Name each one "
        "with meter.list or --list, as in -,1.7.0,32.7.0*0.1."
        % (count, " (they are impossible in the known list of this shape)" if is_impossible else "")
    )


def _read_number(push: bytearray, position: Position, varying: "int | None") -> Object:
    field, field_unit, role, start, end, (unit, factor, exponent, _) = position
    if exponent == VARIES:
        exponent = varying
    digits: "Any" = read_value(push, start, end)
    shift = 0
    if push[start] not in INTEGERS and digits:
        from meterport.cosem.unusual import read_unusual

        digits, shift = read_unusual(push[start], digits, field == "tariff")
    is_known = exponent is not None and isinstance(digits, int)
    value = to_number(digits * factor, (exponent or 0) + shift) if is_known else None
    return Object(field, field_unit, role, value, unit, None)


def _fit_together(objects: "list[Object]") -> bool:
    """Whether one meter can have measured these at one time."""
    volts = amperes = watts = 0
    spare = {}  # of each register, what its tariffs leave of its total
    for field, _, _, value, unit, _ in objects:
        if value is None:
            continue
        if unit == "v":
            volts = max(volts, abs(value) // ONE)
        elif unit == "a":
            amperes += abs(value) // ONE + 1
        elif unit == "w":
            watts = max(watts, abs(value) // ONE)
        elif field in ("energy_import_kwh", "energy_export_kwh"):
            spare["energy_import_t" if "import" in field else "energy_export_t"] = (
                abs(value) + ONE
            )  # for rounding
        else:
            for start in spare:
                if field.startswith(start):
                    spare[start] -= abs(value)
    if 0 < volts < _LEAST_VOLTS or amperes and watts > 2 * volts * amperes + _LOAD_STEP_W:
        return False
    return min(spare.values(), default=0) >= 0
