"""The registers in a meter's readings, each with the time for which its value holds."""

import re
from collections.abc import Callable
from contextlib import closing
from datetime import datetime
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

from meterport.fields import describe
from p1dongle.collector.counter import Sample
from p1dongle.collector.payload import MAX_ID_LENGTH, Row, fields_of
from p1dongle.collector.periods import HOUR_S
from p1dongle.collector.selection import Selection

# A gas or water meter reports at least once a day. A time of its own from longer ago is not believed.
MAX_AGE_S = 25 * HOUR_S
# A meter that renews its registers once an hour has done so this long after the hour.
RENEWED_AFTER_S = 60
MIN_WATTS = 20  # for an hour, this moves any register
RISES_OF_PROOF = 3
MAX_LOOK_HOURS = 48  # of those that have readings


class _Register(NamedTuple):
    name: str
    kind: str  # the same for `water_m3` and `water_2_m3`
    timestamp_name: str
    id_name: str


@lru_cache(maxsize=1024)
def is_register(name: str) -> bool:
    return describe(name)[1] == "counter" and "_estimate_" not in name


def is_of_submeter(register: str) -> bool:
    return "energy_" not in register


def is_main(register: str) -> bool:
    """Neither a tariff's or a phase's share, nor reactive energy."""
    return register in ("energy_import_kwh", "energy_export_kwh") or is_of_submeter(register)


def kind_of(register: str) -> str:
    return re.sub(r"_\d+_", "_", register)


@lru_cache(maxsize=64)
def _registers_among(names: tuple[str, ...], wanted: Callable[[str], bool]) -> list[_Register]:
    found = []
    for name in filter(wanted, filter(is_register, names)):
        medium = name.rpartition("_")[0]
        found.append(_Register(name, kind_of(name), f"{medium}_timestamp", f"{medium}_meter_id"))
    return found


class Sampler:
    def __init__(self, selection: Selection, wanted: Callable[[str], bool] = is_register) -> None:
        self._wanted = wanted
        self._hourly = _renews_hourly(selection)
        self._seen: dict[str, tuple[object, Decimal | int]] = {}

    def samples(self, row: Row) -> list[Sample]:
        """Those of the registers that have news."""
        fields = fields_of(row)
        if self._hourly and self._is_overdue(fields):
            return []
        found, submeters = [], set()
        for name, kind, timestamp_name, id_name in _registers_among(tuple(fields), self._wanted):
            value = fields[name]
            if type(value) not in (int, Decimal):
                continue
            submeter = _submeter(kind, fields[id_name]) if id_name in fields else ""
            if submeter in submeters:  # an id that two of them have tells nothing
                submeter = ""
            submeters.add(submeter)
            if (time := self._time(row, name, value, fields.get(timestamp_name))) is not None:
                found.append(Sample(time, value, name, submeter))
        return found

    def _is_overdue(self, fields: dict[str, Any]) -> bool:
        """Power flows, and yet no register has moved: the list of this hour was lost, or we have had it."""
        watts = fields.get("power_w")
        is_in_use = isinstance(watts, int | Decimal) and not -MIN_WATTS < watts < MIN_WATTS
        return (
            is_in_use
            and bool(self._seen)
            and all(fields.get(name) == value for name, (_, value) in self._seen.items())
        )

    def _time(self, row: Row, name: str, value: Decimal | int, stamp: Any) -> int | None:
        """None for a value that is only repeated."""
        if stamp is None and not self._hourly:
            return row.time
        old_stamp, old_value = self._seen.get(name, (None, None))
        self._seen[name] = stamp, value
        if stamp is None:
            past_the_hour = row.time % HOUR_S
            if value == old_value and past_the_hour < RENEWED_AFTER_S:
                return None
            return row.time - past_the_hour
        if stamp == old_stamp:
            return None if value == old_value else row.time
        try:
            moment = datetime.fromisoformat(stamp)
        except (TypeError, ValueError):
            return row.time
        if moment.tzinfo and 0 <= row.time - moment.timestamp() <= MAX_AGE_S:
            return int(moment.timestamp())
        return row.time


def _submeter(kind: str, meter_id: object) -> str:
    """Empty for what stands in for an id that is not known, such as a row of zeros."""
    text = str(meter_id or "")
    return f"{kind} {text[:MAX_ID_LENGTH]}" if text.strip("0F") else ""


def _renews_hourly(selection: Selection) -> bool:
    """A Norwegian meter sends its registers just after each hour, and the dongle repeats them until the next.

    Such a meter speaks DLMS. The first release did not mark it with an estimate, and then it shows by
    readings within an hour that agree, and by rises on the hour. One in mid-hour may be a glitch.
    """
    on_the_hour = in_mid_hour = 0
    stood_still, hours = False, set()
    before = None
    with closing(selection.rows()) as rows:
        for row in rows:
            fields = fields_of(row)
            hours.add(row.time // HOUR_S)
            if fields.get("protocol") != "dlms" or in_mid_hour >= RISES_OF_PROOF:
                return False
            if "energy_import_estimate_kwh" in fields:
                return True
            if (stood_still and on_the_hour >= RISES_OF_PROOF) or len(hours) > MAX_LOOK_HOURS:
                break
            if (value := fields.get("energy_import_kwh")) is None:
                continue
            if before:
                is_mid_hour = before.time >= row.time - row.time % HOUR_S + RENEWED_AFTER_S
                if value == before.value:
                    stood_still |= is_mid_hour
                elif is_mid_hour:
                    in_mid_hour += 1
                else:
                    on_the_hour += 1
            before = Sample(row.time, value)
    return stood_still and on_the_hour > in_mid_hour
