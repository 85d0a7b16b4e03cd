"""The registers in a meter's readings, each with the time for which its value holds."""

from collections.abc import Iterator
from contextlib import closing
from datetime import datetime
from decimal import Decimal
from functools import lru_cache
from typing import Any

from meterport.fields import describe
from p1dongle.collector.counter import Sample
from p1dongle.collector.payload import Row, fields_of
from p1dongle.collector.periods import HOUR_S
from p1dongle.collector.selection import Selection

# A gas or water meter reports at least once a day. A time of its own from longer ago is not believed.
MAX_AGE_S = 25 * HOUR_S
# A meter that renews its registers once an hour has done so this long after the hour.
RENEWED_AFTER_S = 60
HOURS_OF_PROOF = 3
MAX_LOOK_S = 48 * HOUR_S


@lru_cache(maxsize=1024)
def is_register(name: str) -> bool:
    return describe(name)[1] == "counter" and "_estimate_" not in name


class Sampler:
    def __init__(self, selection: Selection) -> None:
        self._hourly = _renews_hourly(selection)
        self._seen: dict[str, tuple[object, Decimal | int]] = {}

    def samples(self, row: Row) -> Iterator[tuple[str, Sample, object]]:
        """Each register that has news: its name, its value, and the id of its gas or water meter."""
        fields = fields_of(row)
        for name in filter(is_register, fields):
            value = fields[name]
            if type(value) in (int, Decimal):
                medium = name.rpartition("_")[0]
                time = self._time(row, name, value, fields.get(f"{medium}_timestamp"))
                if time is not None:
                    yield name, Sample(time, value), fields.get(f"{medium}_meter_id")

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


def _renews_hourly(selection: Selection) -> bool:
    """A Norwegian meter sends its registers just after each hour, and the dongle repeats them until the next.

    Such a meter speaks DLMS, has readings within an hour that agree, and never rises in mid-hour.
    """
    rises, stood_still = 0, False
    first = before = None
    with closing(selection.rows()) as rows:
        for row in rows:
            fields = fields_of(row)
            first = first or row
            if fields.get("protocol") != "dlms":
                return False
            if rises >= HOURS_OF_PROOF or row.time - first.time > MAX_LOOK_S:
                break
            if (value := fields.get("energy_import_kwh")) is None:
                continue
            if before:
                in_mid_hour = before.time >= row.time - row.time % HOUR_S + RENEWED_AFTER_S
                if value == before.value:
                    stood_still |= in_mid_hour
                elif in_mid_hour:
                    return False
                else:
                    rises += 1
            before = Sample(row.time, value)
    return stood_still and rises > 0
