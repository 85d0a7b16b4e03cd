"""Capacity figures over a month with a clock change, against a calculation of their own; and the warning."""

import statistics
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any

from p1dongle.bench import replay
from p1dongle.sim.meters.household import ZONE, Household

# The month has a day of 25 hours, and a day of each neighbour is included.
BEGIN = datetime(2026, 9, 30, tzinfo=ZONE).astimezone(UTC)
END = datetime(2026, 11, 2, tzinfo=ZONE).astimezone(UTC)
SECOND = timedelta(seconds=1)
OUTAGE_S = 120
LOOK_AT_S = 180  # into each period
FLOOR_W = 2500
STEPS_W = (1000, 1500, 2000, 2500, 3000, 4000, 5000, 10000)  # finer than any operator's, to be crossed often


@dataclass
class Outcome:
    periods: int = 0
    differences: list[str] = field(default_factory=list)
    leads_s: list[int] = field(default_factory=list)  # from the warning until the limit was passed
    missed: int = 0
    needless: int = 0
    repeated: int = 0  # second warnings within one period
    saves_a_day: float = 0


class Month:
    """One household under one tariff. The expected figures use only its register and `zoneinfo`."""

    def __init__(self, region: str, seed: int, begin: datetime = BEGIN) -> None:
        self.region, self.begin = region, begin
        self.house = Household(seed)
        self.length = 900 if region == "flanders" else 3600
        edges = [begin + n * SECOND for n in range(0, int((END - begin) / SECOND) + 1, self.length)]
        registers = [self.house.at(edge).import_wh for edge in edges]
        self.starts = edges[:-1]
        self.means = [(b - a) * 3600 // self.length for a, b in zip(registers, registers[1:], strict=False)]

    def events(self, step: int) -> Iterator[replay.Event]:
        """The power fails within the highest period, and the dongle restarts within the next highest."""
        settings = {
            "capacity.region": self.region,
            "capacity.steps": ",".join(str(w / 1000) for w in STEPS_W),
        }
        second, highest = sorted(range(len(self.means)), key=self.means.__getitem__)[-2:]
        cut, restart = highest * self.length + 300, second * self.length + 300
        yield replay.start(settings)
        for at in range(0, len(self.means) * self.length, step):
            if at in (cut, restart):
                yield replay.start(settings, orderly=at == restart)
            if not cut <= at < cut + OUTAGE_S:
                yield self._message(self.begin + at * SECOND, step, at % 3600 == step)
            if at % self.length == LOOK_AT_S:
                yield replay.LOOK

    def _message(self, when: datetime, step: int, after_the_hour: bool) -> replay.Event:
        sample = self.house.at(when)
        watts = max(sample.power_w, 0)
        if self.region == "flanders":  # a meter without demand registers, so that all is computed
            lines = f"1-0:1.8.0({sample.import_wh / 1000:.3f}*kWh) 1-0:1.7.0({watts / 1000:.3f}*kW)"
            return replay.telegram(step, sample.time, lines)
        on_the_hour = self.house.at(when - step * SECOND).import_wh if after_the_hour else None
        return replay.han_list(step, when, watts, on_the_hour)

    def expected(self) -> Iterator[dict[str, Any]]:
        """The month's figures during each period."""
        peaks: dict[str, int] = {}  # by month or day
        for start, mean in zip(self.starts, self.means, strict=True):
            local = start.astimezone(ZONE)
            month = f"{local:%Y-%m}"
            name = month if self.region == "flanders" else f"{local:%Y-%m-%d}"
            now = {key: watts for key, watts in peaks.items() if key.startswith(month)}
            figures = _flanders(peaks, month) if self.region == "flanders" else _norway(now, name)
            if self.region == "flanders":  # with an hourly register, the running hour is an estimate
                figures |= self._running(start, figures["limit_w"])
            yield figures | {"peak_w": max(now.values(), default=None)}
            peaks[name] = max(mean, peaks.get(name, 0))

    def _running(self, start: datetime, limit_w: int) -> dict[str, int]:
        sample = self.house.at(start + LOOK_AT_S * SECOND)
        used, left = (sample.import_wh - self.house.at(start).import_wh) * 3600, self.length - LOOK_AT_S
        return {
            "average_w": used // self.length,
            "forecast_w": (used + max(sample.power_w, 0) * left) // self.length,
            "headroom_w": max(0, (limit_w * self.length - used) // left),
        }

    def passed_at(self, start: datetime, limit_w: int) -> int:
        """Seconds into the period at which its import had used up the limit."""
        allowed = self.house.at(start).import_wh + limit_w * self.length / 3600
        return next(
            s for s in range(self.length + 1) if self.house.at(start + s * SECOND).import_wh > allowed
        )


def _flanders(peaks: dict[str, int], month: str) -> dict[str, Any]:
    billed = {name: max(watts, FLOOR_W) for name, watts in ({month: 0} | peaks).items()}
    return {"limit_w": billed[month], "billing_w": int(statistics.mean(billed.values()) + 0.5)}


def _norway(days: dict[str, int], today: str) -> dict[str, Any]:
    def mean(days: dict[str, int]) -> float:
        return statistics.mean(sorted(days.values())[-3:] or [0])

    def billed_step(watts: int) -> int:
        """If today, and the days that the month still needs to have three, reach this power."""
        month = days | {today: max(watts, days.get(today, 0))}
        month |= {f"later {number}": watts for number in range(3 - len(month))}
        return sum(mean(month) >= bound for bound in STEPS_W)

    step = sum(mean(days) >= bound for bound in STEPS_W)
    low, high = 0, 100_000  # search for the highest hour that leaves the bill at its lowest
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if billed_step(middle) == billed_step(0) else (low, middle)
    low = max(low, days.get(today, 0))
    return {"step": step + 1, "limit_w": low, "billing_w": int(mean(days) + 0.5) if days else None}


def compare(month: Month, step: int, outcome: Outcome) -> Outcome:
    """`step` is the seconds between messages, and divides 60."""
    answers = replay.replay(month.events(step))
    looks = [answer for answer in answers if "capacity" in answer]
    raised: dict[int, list[int]] = {}
    for answer in answers:
        if answer.get("warning"):
            period, second = divmod(answer["time"] - replay.seconds(month.begin), month.length)
            raised.setdefault(period, []).append(second)
    for period, (look, expected) in enumerate(zip(looks, month.expected(), strict=True)):
        start, found = month.starts[period], {name: look["capacity"].get(name) for name in expected}
        outcome.periods += 1
        if found != expected:
            outcome.differences.append(f"{start}: {found}, not {expected}")
        # A warning that stands at the turn of a period is not raised anew.
        warnings = raised.get(period) or ([0] if look["capacity"]["warning"] else [])
        outcome.repeated += len(warnings) > 1
        if month.means[period] <= expected["limit_w"]:
            outcome.needless += bool(warnings)
        elif warnings and (lead := month.passed_at(start, expected["limit_w"]) - warnings[0]) > 0:
            outcome.leads_s.append(lead)
        else:
            outcome.missed += 1
    outcome.saves_a_day = looks[-1]["saves"][month.region] / (END - month.begin).days
    return outcome


def run(quick: bool) -> None:
    seeds, step = (range(1), 60) if quick else (range(3), 30)
    print(f"{len(seeds)} household(s), {(END - BEGIN).days} days each, a message every {step} s")
    for region in "flanders", "norway":
        outcome = Outcome()
        for seed in seeds:
            compare(Month(region, seed), step, outcome)
        if outcome.differences:
            raise AssertionError("\n".join(outcome.differences[:5]))
        leads = sorted(outcome.leads_s)
        print(
            f"{region}: equal to the watt in all {outcome.periods} periods; "
            f"{outcome.saves_a_day:.0f} saves a day\n"
            f"  limit passed {len(leads) + outcome.missed} times: warned before it {len(leads)} times, "
            f"by {leads[0]} s at least and {statistics.median(leads):.0f} s at the median\n"
            f"  needless warnings {outcome.needless}; periods with a second warning {outcome.repeated}"
        )
