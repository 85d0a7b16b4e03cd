"""Publishes the devices on a meter's M-Bus channels under their medium: gas, water, heat, cold or slave."""

from meterport.numbers import ONE
from meterport.obis import SUBMETER
from meterport.timestamps import if_set
from meterport.viper import const, intern

if False:  # types only
    from typing import Any

    from meterport.obis import Object

# A field, the unit that is sent, and the device types of EN 13757-3. Without a type, the first that fits.
_MEDIA = (
    ("gas_m3", "m3", (3,)),
    ("water_m3", "m3", (6, 7, 21, 22)),
    ("heat_gj", "gj", (4, 12, 13)),
    ("cold_gj", "gj", (10, 11)),
    ("slave_kwh", "kwh", (2,)),
    ("heat_gj", "kwh", (4, 12, 13)),
    ("cold_gj", "kwh", (10, 11)),
)
_HOT_WATER = const(6)
_DAY = const(86400)
_MAX_AHEAD = const(180)  # days: a submeter's time may be off, but not by this much


class _Submeter:
    """What the objects of one channel say."""

    type: "int | None" = None
    id: "str | None" = None
    valve: "int | None" = None
    has_register = has_temperature = False

    def __init__(self) -> None:
        self.registers: "dict[str, Object]" = {}  # the best usable one in each unit

    def add(self, item: "Object", today: "int | None", is_dlms: bool) -> None:
        field, _, _, value, unit, _ = item
        if field == "_type":
            self.type = (value or 0) // ONE
        elif field == "_valve":
            self.valve = value
        elif field == "_id" or field == "_second_id":
            self.id = value if value and (field == "_id" or not self.id) else self.id
        elif unit == "celsius":
            self.has_temperature = True
        elif field != "_gauge_m3":
            self.has_register = True
            if value is not None and _is_paired(item, today, is_dlms):
                if unit not in self.registers or _precedence(item) >= _precedence(self.registers[unit]):
                    self.registers[unit] = item

    def settle(self, needs_type: bool) -> bool:
        """Find its field, value and time. False if it has none."""
        kind, registers = self.type, self.registers
        if self.has_temperature and kind in (None, 4, 12) and "m3" in registers and "gj" not in registers:
            kind = _HOT_WATER  # district heating that is paid by volume, as in Iceland
        for field, unit, types in _MEDIA:
            if unit in registers and (kind in types or kind is None and not needs_type):
                value = registers[unit].value
                self.field: str = field
                self.value: int = value if field.endswith(unit) else value * 36 // 10_000  # GJ to a kWh
                self.time = if_set(registers[unit].time)
                return True
        return False


def read_submeters(
    objects: "list[Object]", today: "int | None", is_dlms: bool
) -> "tuple[dict[str, Any], int]":
    """Their fields, and how many have a value that cannot be used. `today` is in days since 2000."""
    channels: "dict[int, _Submeter]" = {}
    for item in objects:
        channels.setdefault(item.role - SUBMETER, _Submeter()).add(item, today, is_dlms)
    if 0 in channels:
        _find_gas_id(channels)
    by_field: "dict[str, list[_Submeter]]" = {}
    odd = 0
    for channel in sorted(channels):
        submeter = channels[channel]
        if submeter.settle(is_dlms):  # there, cubic metres are as often water as gas
            by_field.setdefault(submeter.field, []).append(submeter)
        elif submeter.has_register:
            odd += 1
    fields = {}
    for field, submeters in by_field.items():
        medium, unit = field.split("_")
        for number, submeter in enumerate(_find_live(submeters), 1):
            start = "%s_%d_" % (medium, number) if number > 1 else medium + "_"
            valve = submeter.valve if unit == "m3" else None
            values = submeter.value, submeter.time, submeter.id, valve
            for ending, value in zip((unit, "timestamp", "meter_id", "valve_state"), values):
                if value is not None:
                    fields[intern(start + ending)] = value
    return fields, odd


def _is_paired(register: "Object", today: "int | None", is_dlms: bool) -> bool:
    """An unpaired device sends a time that is impossible or far ahead, or in a DLMS list a zero."""
    time = register.time
    if not time:
        return time is None and not (is_dlms and register.value == 0)
    if not if_set(time):  # under a clock that was never set, a real value has such a time too
        return today is None and register.value > 0
    return today is None or time[0] // _DAY < today + _MAX_AHEAD


def _precedence(register: "Object") -> "tuple[bool, tuple]":
    """Of two codes, always the same one counts. Of one code's hourly values, the latest does."""
    return register.field == "_preferred_m3", register.time or ()


def _find_gas_id(channels: "dict[int, _Submeter]") -> None:
    """A gas meter that has a medium instead of a channel sends its id on a channel that has nothing else."""
    ids = [other.id for other in channels.values() if other.id and not other.has_register]
    channels[0].id = ids[0] if len(ids) == 1 else None


def _find_live(submeters: "list[_Submeter]") -> "list[_Submeter]":
    """The best one, and then by channel those that are as good.

    A time counts only if it is a day later, so that two live ones do not take turns.
    """
    best = submeters[0]
    for other in submeters[1:]:
        if _rank(other, 0) >= _rank(best, _DAY):
            best = other
    others = [other for other in submeters if other is not best]
    return [best] + [other for other in others if _rank(other, _DAY) > _rank(best, 0)]


def _rank(submeter: _Submeter, head_start: int) -> "tuple[bool, bool, int]":
    """A replaced meter stays listed. It shows by the lack of an id, then by a zero, then by an old time."""
    seconds = submeter.time[0] if submeter.time else 0
    return bool((submeter.id or "").strip("0F")), submeter.value > 0, seconds + head_start
