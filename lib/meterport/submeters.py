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

_names: "dict[tuple[str, int], list[str]]" = {}


class _Submeter:
    """What the objects of one channel say."""

    type: "int | None" = None
    id: "str | None" = None
    valve: "int | None" = None
    has_register = has_temperature = False
    has_missed = False  # a value that cannot be used, and is not the zero of an unpaired device
    value = 0
    time: "Any" = None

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
            if value is None or not _is_paired(item, today, is_dlms):
                self.has_missed = value != 0
            elif unit not in self.registers or _precedence(item) >= _precedence(self.registers[unit]):
                self.registers[unit] = item

    def settle(self, needs_type: bool) -> "str | None":
        """Find its value and its time, and give its field. None if it has no value."""
        kind, registers = self.type, self.registers
        if self.has_temperature and kind in (None, 4, 12) and "m3" in registers:
            if "gj" not in registers and "kwh" not in registers:
                kind = _HOT_WATER  # district heating that is paid by volume, as in Iceland
        for field, unit, types in _MEDIA:
            if unit in registers and (kind in types or kind is None and not needs_type):
                value = registers[unit].value
                self.value = value if field.endswith(unit) else value * 36 // 10_000  # GJ to a kWh
                self.time = if_set(registers[unit].time)
                return field
        return None

    def has_id(self) -> bool:
        return bool((self.id or "").strip("0F"))


def read_submeters(
    objects: "list[Object]", today: "int | None", is_dlms: bool
) -> "tuple[dict[str, Any], int]":
    """Their fields, and how many have a value that cannot be used. `today` is in days since 2000."""
    channels: "dict[int, _Submeter]" = {}
    for item in objects:
        channel = item.role - SUBMETER
        if channel not in channels:
            channels[channel] = _Submeter()
        channels[channel].add(item, today, is_dlms)
    if 0 in channels:
        _find_gas_id(channels)
    submeters = [channels[channel] for channel in sorted(channels)]
    by_field: "dict[str, list[_Submeter]]" = {}
    odd = 0
    for submeter in submeters:
        if field := submeter.settle(is_dlms):  # there, cubic metres are as often water as gas
            by_field.setdefault(field, []).append(submeter)
        elif submeter.has_register:
            odd += 1
    fields: "dict[str, Any]" = {}
    for field, usable in by_field.items():
        best = _find_best(usable)
        _publish(fields, field, 1, best)
        number = 2
        for other in submeters:
            if other in usable and other is not best and _is_live(other, best):
                _publish(fields, field, number, other)
                number += 1
            elif not other.registers and other.has_missed and other.has_id() and _measures(other, field):
                number += 1  # it keeps its number, or the next one's count would appear under it
    return fields, odd


def _publish(fields: "dict[str, Any]", field: str, number: int, submeter: _Submeter) -> None:
    values = submeter.value, submeter.time, submeter.id, submeter.valve if field.endswith("m3") else None
    for name, value in zip(_name_fields(field, number), values):
        if value is not None:
            fields[name] = value


def _name_fields(field: str, number: int) -> "list[str]":
    """The names of a submeter's value, time, id and valve. They are kept, since making a `str` is slow."""
    if (field, number) not in _names:
        medium, unit = field.split("_")
        start = "%s_%d_" % (medium, number) if number > 1 else medium + "_"
        endings = unit, "timestamp", "meter_id", "valve_state"
        _names[field, number] = [intern(start + ending) for ending in endings]
    return _names[field, number]


def _measures(submeter: _Submeter, field: str) -> bool:
    return any(name == field and submeter.type in types for name, _, types in _MEDIA)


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
    """A gas meter that has a medium instead of a channel sends its id on a channel that has no register."""
    idle = [other for other in channels.values() if other.has_id() and not other.has_register]
    ids = [other.id for other in idle if other.type is None or _measures(other, "gas_m3")]
    channels[0].id = ids[0] if len(ids) == 1 else None


def _find_best(submeters: "list[_Submeter]") -> _Submeter:
    """A replaced meter stays listed. It shows by the lack of an id, then by a zero, then by an old time."""
    best = submeters[0]
    for other in submeters[1:]:
        signs, best_signs = (other.has_id(), other.value > 0), (best.has_id(), best.value > 0)
        if signs > best_signs or signs == best_signs and _is_outdated(best, other):
            best = other
    return best


def _is_live(submeter: _Submeter, best: _Submeter) -> bool:
    """Whether it is in use beside the best one of its medium."""
    is_known = bool(submeter.time) or submeter.has_id() or not best.has_id()
    return is_known and submeter.value > 0 and not _is_outdated(submeter, best)


def _is_outdated(submeter: _Submeter, other: _Submeter) -> bool:
    """It takes a day, so that two live ones do not take turns."""
    return bool(other.time) and (not submeter.time or other.time[0] - submeter.time[0] >= _DAY)
