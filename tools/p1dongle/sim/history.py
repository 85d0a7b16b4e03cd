"""A past for a simulated dongle: the files that it would have written for the simulated household.

Their formats are in firmware/journal/weeks.py and days.py.
"""

import json
import struct
from collections import defaultdict
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from zlib import crc32

from meterport import Decoder
from p1dongle.sim.meters.base import Meter
from p1dongle.sim.meters.household import ZONE, Household, Sample

EPOCH = datetime(2000, 1, 1, tzinfo=UTC)
QUARTER = timedelta(minutes=15)
WEEK_S = 7 * 86400
DAYS_A_FILE = 42
HAS_TARIFFS = 16
BASE_W = 170
UNKNOWN = -1


class Past:
    """`now` is when the dongle will start."""

    def __init__(self, meter: Meter, now: datetime) -> None:
        self.household = Household()
        reading = _first_with_registers(meter, now)
        self._has = [
            name in reading for name in ("energy_import_kwh", "energy_export_kwh", "gas_m3", "water_m3")
        ]
        electricity = f"{reading.get('meter_id')}*1"
        ids = electricity, electricity, reading.get("gas_meter_id"), reading.get("water_meter_id")
        self._tags = [
            has * (crc32(str(id).encode()) % 0xFFFF + 1) for has, id in zip(self._has, ids, strict=True)
        ]
        # Tariff 2 is the day in the Netherlands, and the night in Belgium.
        sample, second = self.household.at(now), reading.get("energy_import_t2_kwh")
        self._has_tariffs = second is not None
        self._second_is_low = abs(1000 * (second or 0) - sample.import_low_wh) < 10_000

    def second_tariff_wh(self, sample: Sample) -> int:
        return self._has_tariffs * (sample.import_low_wh if self._second_is_low else sample.import_normal_wh)

    def quarter_files(self, times: Iterable[datetime]) -> dict[str, bytes]:
        """A record for each of these times, by path."""
        files: dict[str, bytes] = defaultdict(bytes)
        for when in times:
            sample, seconds = self.household.at(when), int((when - EPOCH).total_seconds())
            peak = max(0, self.household.at(when - QUARTER / 2).power_w)
            tariffs = self.second_tariff_wh(sample), 0, 0, HAS_TARIFFS * self._has_tariffs
            record = _seal("<5Ii4H3IH", seconds, *_registers(sample), peak, *self._tags, *tariffs)
            files[f"/data/quarters/{seconds // WEEK_S}.q2"] += record
        return files

    def day_files(self, first: date, end: date) -> dict[str, bytes]:
        """Totals without prices for the days before `end`, from which the dongle sums its quarters."""
        files: dict[str, bytes] = defaultdict(bytes)
        for day in (first + timedelta(days) for days in range((end - first).days)):
            begin, finish = midnight(day), midnight(day + timedelta(1))
            before, after = self.household.at(begin), self.household.at(finish)
            rises = (late - early for early, late in zip(_registers(before), _registers(after), strict=True))
            uses = [rise if has else UNKNOWN for has, rise in zip(self._has, rises, strict=True)]
            second = self.second_tariff_wh(after) - self.second_tariff_wh(before)
            tariffs = (uses[0] - second) * self._has_tariffs, second, 0, 0
            figures = self.household.peak(begin, finish)[0], BASE_W, (finish - begin) // QUARTER, 0
            number = (day - EPOCH.date()).days
            record = _seal("<H6i2B4i3siqiqiqiq", number, *uses, *figures, *tariffs, b"   ", *[0] * 8)
            path = f"/data/days/{number // DAYS_A_FILE}.d1"
            files[path] = files[path].ljust(number % DAYS_A_FILE * len(record), b"\0") + record
        state = {"version": 1, "zone": "CET", "day": (end - EPOCH.date()).days}
        return files | {"/data/days.json": json.dumps(state).encode()}


def midnight(day: date) -> datetime:
    return datetime.combine(day, time(), ZONE).astimezone(UTC)


def quarters_between(begin: datetime, end: datetime) -> list[datetime]:
    return [begin + number * QUARTER for number in range((end - begin) // QUARTER + 1)]


def _registers(sample: Sample) -> tuple[int, ...]:
    return sample.import_wh, sample.export_wh, sample.gas_l, sample.water_l


def _seal(layout: str, *values: object) -> bytes:
    body = struct.pack(layout, *values)
    return body + struct.pack("<H", crc32(body) & 0xFFFF)


def _first_with_registers(meter: Meter, now: datetime) -> dict:
    """Empty if none comes within an hour."""
    readings: list[dict] = []
    decoder = Decoder(lambda reading: readings.append(json.loads(reading.to_json())), merge=True)
    for seconds, message in meter.messages(now):
        decoder.feed(message)
        if readings and "energy_import_kwh" in readings[-1]:
            return readings[-1]
        if seconds > 3600 or decoder.undecrypted:
            break
    return {}
