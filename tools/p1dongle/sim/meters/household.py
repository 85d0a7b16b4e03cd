"""A three-phase household with solar panels, gas and water, as a pure function of time.

Nothing is remembered between calls, so the registers agree with the powers and keep rising
whenever and however often a simulation starts. Days are drawn from a small stock, which makes
the sum of all earlier days cheap.
"""

import math
import operator
import random
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cache, lru_cache
from itertools import accumulate
from typing import NamedTuple
from zoneinfo import ZoneInfo

ZONE = ZoneInfo("Europe/Brussels")
INSTALLED = datetime(2020, 1, 1, tzinfo=UTC)
DAY = 86400
SLOT = 180  # appliances switch on these boundaries, in seconds
SLOTS = DAY // SLOT
QUARTER = 900
KINDS_OF_DAY = 37
NORMAL_TARIFF_HOURS = (7, 22)  # local time, Monday to Friday

# phase, watts, slots, earliest and latest local hour, chance on any day
APPLIANCES = (
    (0, 2000, 1, 6.5, 8, 1.0),  # kettle
    (0, 2000, 1, 14, 21, 0.9),
    (0, 260, 90, 17.5, 18.5, 1.0),  # lights and television
    (1, 2300, 10, 17, 19, 0.8),  # oven
    (2, 1500, 7, 17.5, 18.5, 0.9),  # hob
    (1, 1900, 6, 9, 15, 0.5),  # washing machine
    (2, 1800, 8, 19.5, 21.5, 0.7),  # dishwasher
    (0, 3500, 40, 16, 20, 0.08),  # a visitor's car
)

# Within a slot the power wanders around its mean. These factors average exactly one.
_wander = [0.05 * math.sin(s / 9) + 0.03 * math.sin(s / 2.3) + 0.01 * math.sin(s * s) for s in range(SLOT)]
_mean_wander = sum(_wander) / SLOT
WANDER = [1 + w - _mean_wander for w in _wander]
WANDER_SUM = [0.0, *accumulate(WANDER)]


class Totals(NamedTuple):
    import_normal_wh: float = 0
    import_low_wh: float = 0
    export_normal_wh: float = 0
    export_low_wh: float = 0
    gas_l: float = 0
    water_l: float = 0


@dataclass(frozen=True)
class Sample:
    """What a meter sees in one second. Powers are net: export is negative."""

    time: datetime  # local
    low_tariff: bool
    phase_power_w: tuple[int, ...]
    phase_reactive_var: tuple[int, ...]  # inductive, so never negative
    voltage_v: tuple[float, ...]
    current_a: tuple[float, ...]  # magnitudes
    frequency_hz: float
    import_normal_wh: int
    import_low_wh: int
    export_normal_wh: int
    export_low_wh: int
    reactive_import_varh: int
    gas_l: int
    water_l: int

    @property
    def power_w(self) -> int:
        return sum(self.phase_power_w)

    @property
    def reactive_var(self) -> int:
        return sum(self.phase_reactive_var)

    @property
    def import_wh(self) -> int:
        return self.import_normal_wh + self.import_low_wh

    @property
    def export_wh(self) -> int:
        return self.export_normal_wh + self.export_low_wh


class _Day:
    """One UTC day: each slot's mean powers, and running totals at the start of each slot."""

    def __init__(self, seed: int, kind: int, utc_offset_hours: int) -> None:
        rng = random.Random(f"{seed} {kind}")
        summer = utc_offset_hours == 2
        phases = [[95.0] * SLOTS, [40 + 70.0 * (s % 15 < 5) for s in range(SLOTS)], [55.0] * SLOTS]
        for phase, watts, length, earliest, latest, chance in APPLIANCES:
            if rng.random() < chance:
                first = int((rng.uniform(earliest, latest) - utc_offset_hours) * 3600 / SLOT)
                drawn = watts * rng.uniform(0.8, 1.1)
                for slot in range(first, min(first + length, SLOTS)):
                    phases[phase][slot] += drawn
        solar_peak, daylight_hours = (3600, 14) if summer else (1700, 9)
        solar_peak = int(solar_peak * rng.uniform(0.35, 1))
        self.imported, self.exported, self.gas, self.water = [0.0], [0.0], [0.0], [0.0]
        for slot in range(SLOTS):
            hour = slot * SLOT / 3600
            from_noon = (hour - 11.7) / daylight_hours
            if abs(from_noon) < 0.5:
                phases[2][slot] -= solar_peak * math.cos(math.pi * from_noon) ** 2 * rng.uniform(0.75, 1)
            net_wh = (phases[0][slot] + phases[1][slot] + phases[2][slot]) * SLOT / 3600
            awake = 6 <= hour + utc_offset_hours < 23
            self.imported.append(self.imported[-1] + max(net_wh, 0))
            self.exported.append(self.exported[-1] + max(-net_wh, 0))
            self.gas.append(self.gas[-1] + (2 if summer else 16 if awake else 4))
            self.water.append(self.water[-1] + (6 if awake and rng.random() < 0.13 else 0))
        self.phases = phases
        self.normal = [(hour - utc_offset_hours) * 3600 for hour in NORMAL_TARIFF_HOURS]

    def until(self, second: int, weekend: bool) -> Totals:
        """What was used from midnight UTC up to a second of the day."""
        begin, end = (0, 0) if weekend else (min(second, edge) for edge in self.normal)
        split = []
        for series in self.imported, self.exported:
            normal = _running(series, end) - _running(series, begin)
            split += [normal, _running(series, second) - normal]
        return Totals._make([*split, _running(self.gas, second), _running(self.water, second)])

    def peak(self, first: int, last: int) -> tuple[float, int]:
        """(watts, second at its end) of the highest quarter-hour between two seconds of the day."""
        imported, step = self.imported, QUARTER // SLOT
        ends = range(first // SLOT + step, last // SLOT + 1, step)
        return max((((imported[e] - imported[e - step]) * 4, e * SLOT) for e in ends), default=(0, 0))


def _running(series: list[float], second: int) -> float:
    slot, rest = divmod(second, SLOT)
    if not rest:
        return series[slot]
    return series[slot] + (series[slot + 1] - series[slot]) * WANDER_SUM[rest] / SLOT


_stock_day = cache(_Day)


@lru_cache(maxsize=64)
def _day(seed: int, number: int) -> tuple[_Day, bool]:
    """A day since installation, and whether it is in a weekend. Clocks change on Sundays only,
    when the tariff is low all day, so the offset at noon serves for the whole day."""
    noon = (INSTALLED + timedelta(days=number, hours=12)).astimezone(ZONE)
    kind = (number * 2654435761 >> 9) % KINDS_OF_DAY
    return _stock_day(seed, kind, 2 if noon.dst() else 1), noon.weekday() >= 5


@lru_cache(maxsize=16)
def _midnights(seed: int) -> dict[int, Totals]:
    """The totals at the start of each day so far. They are shared, since adding up the years takes long."""
    return {0: Totals()}


def _seconds(when: datetime) -> int:
    if when < INSTALLED:
        raise ValueError(f"the simulated household's meter was installed in {INSTALLED.year}")
    return int(when.timestamp() - INSTALLED.timestamp())


class Household:
    """Every method takes datetimes that have a time zone. Do arithmetic on them in UTC."""

    REACTIVE_VAR = (45, 60, 15)  # standing load of fridge, pumps and power supplies

    def __init__(self, seed: int = 0) -> None:
        self.seed = seed
        self._midnights = _midnights(seed)

    def at(self, when: datetime) -> Sample:
        seconds = _seconds(when)
        number, second = divmod(seconds, DAY)
        day, weekend = _day(self.seed, number)
        powers = tuple(round(phase[second // SLOT] * WANDER[second % SLOT]) for phase in day.phases)
        volts = tuple(
            round(231 + 1.5 * math.sin(seconds / 700 + 2 * i) + 0.3 * math.sin(seconds / 7) - power / 900, 1)
            for i, power in enumerate(powers)
        )
        amps = tuple(math.hypot(p, q) / v for p, q, v in zip(powers, self.REACTIVE_VAR, volts, strict=True))
        totals = Totals(*(total + 1e-4 for total in self._totals(seconds)))  # float error must not count down
        return Sample(
            time=when.astimezone(ZONE),
            low_tariff=weekend or not day.normal[0] <= second < day.normal[1],
            phase_power_w=powers,
            phase_reactive_var=self.REACTIVE_VAR,
            voltage_v=volts,
            current_a=amps,
            frequency_hz=round(50 + 0.03 * math.sin(seconds / 41), 2),
            reactive_import_varh=sum(self.REACTIVE_VAR) * seconds // 3600,
            **{name: int(total) for name, total in totals._asdict().items()},
        )

    def demand_w(self, when: datetime) -> int:
        """The import since this quarter-hour began, averaged over the whole quarter-hour."""
        seconds = _seconds(when)
        now, before = self._totals(seconds), self._totals(seconds - seconds % QUARTER)
        return round((sum(now[:2]) - sum(before[:2])) * 4)

    def peak(self, begin: datetime, end: datetime) -> tuple[int, datetime]:
        """The highest import among the whole quarter-hours from `begin` to `end`, and when it ended."""
        first, last = _seconds(begin), _seconds(end)
        best = (0.0, first)
        for number in range(first // DAY, last // DAY + 1):
            midnight = number * DAY
            watts, second = _day(self.seed, number)[0].peak(
                max(first - midnight, 0), min(last - midnight, DAY)
            )
            if watts > best[0]:
                best = (watts, midnight + second)
        return round(best[0]), (INSTALLED + timedelta(seconds=best[1])).astimezone(ZONE)

    def _totals(self, seconds: int) -> Totals:
        number, second = divmod(seconds, DAY)
        for day in range(len(self._midnights) - 1, number):  # another thread could only store the same
            self._midnights[day + 1] = self._add_day(day, DAY)
        return self._add_day(number, second)

    def _add_day(self, number: int, second: int) -> Totals:
        day, weekend = _day(self.seed, number)
        return Totals(*map(operator.add, self._midnights[number], day.until(second, weekend)))
