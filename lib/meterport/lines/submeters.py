"""Publishes the devices on the four M-Bus channels under their medium: gas, water, heat, cold or slave."""

from meterport.dsmr.digits import read_number, read_time
from meterport.lines.values import if_set, read_quantity, read_text, split_groups
from meterport.loading import interned
from meterport.numbers import ONE
from meterport.viper import const

if False:  # types only
    from typing import Any

    from meterport.lines.values import Line
    from meterport.timestamps import Time, Zone

# Each field with the device types of EN 13757-3 that give it. Without a type, the first that fits counts.
_MEDIA = (
    ("gas_m3", (3,)),
    ("water_m3", (6, 7, 21, 22)),
    ("heat_gj", (4, 12, 13)),
    ("cold_gj", (10, 11)),
    ("slave_kwh", (2,)),
)
_HOT_WATER = const(6)
_DAY = const(86400)
_MAX_AHEAD = const(180)  # days: a submeter's time may be off, but not by this much


class _Device:
    """What the lines of one channel say."""

    type: "int | None" = None
    id: "str | None" = None
    valve: "int | None" = None
    time: "Time | None" = None
    has_time = has_temperature = False

    def __init__(self) -> None:
        self.numbers: "dict[str, int]" = {}  # by how their fields' names end
        self.value_lines: "list[Line]" = []

    def read(self, item: "Line", zone: "Zone") -> None:
        code, groups = item.code or b"", split_groups(item.line) or [b""]
        cde = tuple(code[2:5])
        if cde == (24, 1, 0):
            self.type = (read_number(groups[0]) or 0) // ONE
        elif cde == (24, 4, 0):
            self.valve = read_number(groups[0])
        elif cde == (96, 1, 0) or cde == (96, 1, 1) and not self.id:
            self.id = read_text(groups[0], code) or self.id
        elif groups[-1].rstrip().endswith(b"C") and b"*" in groups[-1]:
            self.has_temperature = True
        elif cde in ((24, 2, 0), (24, 2, 1), (24, 2, 3), (24, 3, 0)):
            if len(groups) > 2:  # DSMR 2.2: (time)(status)(period)(count)(code)(unit)(value)
                groups = [groups[0], groups[-1] if b"*" in groups[-1] else groups[-1] + b"*" + groups[-2]]
            self.value_lines.append(item)
            for group in groups:
                number, ending, _ = read_quantity(group)
                if ending and number is not None:
                    self.numbers[ending] = number
                elif b"*" not in group and b"." not in group and (len(group) >= 12 or len(groups) > 1):
                    self.has_time, self.time = True, self.time or read_time(group, zone)

    def find_field(self) -> "tuple[str, int] | None":
        kind = self.type
        if self.has_temperature and kind in (None, 4, 12) and "_gj" not in self.numbers:
            kind = _HOT_WATER  # district heating that is paid by volume, as in Iceland
        for name, types in _MEDIA:
            number = self.numbers.get(name[name.find("_") :])
            if number is not None and (kind is None or kind in types):
                return name, number
        return None

    def is_paired(self, number: int, today: "int | None") -> bool:
        """An unpaired device sends a time that is impossible or far ahead."""
        if not self.time:
            return not self.has_time
        if not if_set(self.time):  # under a clock that was never set, a real value has such a time too
            return today is None and number > 0
        return today is None or self.time[0] // _DAY < today + _MAX_AHEAD


def read_submeters(items: "list[Line]", fields: "dict[str, Any]", zone: "Zone") -> int:
    """Add to the telegram's fields. Gives the number of devices whose value is odd."""
    devices: "dict[int, _Device]" = {}
    for item in items:
        devices.setdefault((item.code or b"")[1], _Device()).read(item, zone)
    today = fields["_clock"][0] // _DAY if fields["_clock"] else None
    rivals: "dict[str, list[tuple[_Device, int]]]" = {}
    odd = 0
    for channel in sorted(devices):
        device = devices[channel]
        found = device.find_field()
        if found and device.is_paired(found[1], today):
            rivals.setdefault(found[0], []).append((device, found[1]))
        elif device.value_lines:
            odd += 1
    for name, candidates in rivals.items():
        device, number = _choose(candidates)
        name, medium = interned(name), name[: name.find("_")]
        fields[name] = number
        for ending, value in ("_timestamp", if_set(device.time)), ("_meter_id", device.id):
            if value:
                fields[interned(medium + ending)] = value
        if device.valve is not None and name.endswith("_m3"):
            fields[interned(medium + "_valve_state")] = device.valve
        if len(candidates) == len(device.value_lines) == 1 and (if_set(device.time) or not device.has_time):
            _note_places(device.value_lines[0], name, medium + "_timestamp" if device.time else "")
    return odd


def _choose(candidates: "list[tuple[_Device, int]]") -> "tuple[_Device, int]":
    """A replaced meter stays listed. The one with an id wins, then that above zero, then the later one.

    It has to be later by a day, so that two live ones do not take turns.
    """
    best, best_rank = candidates[0], None
    for device, number in candidates:
        time = if_set(device.time)
        has_id, seconds = bool((device.id or "").strip("0F")), time[0] if time else 0
        if not best_rank or (has_id, number > 0, seconds - _DAY) >= best_rank:
            best, best_rank = (device, number), (has_id, number > 0, seconds)
    return best


def _note_places(item: "Line", name: str, time_name: str) -> None:
    groups = split_groups(item.line)
    if len(groups) == (2 if time_name else 1):
        for group in groups:
            _, ending, exponent = read_quantity(group)
            item.note_place(group, name if ending else time_name, exponent if ending else None)
