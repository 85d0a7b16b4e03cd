"""The day-ahead market's calendar, and prices for each quarter of an hour."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from itertools import pairwise
from zoneinfo import ZoneInfo

ZONE = ZoneInfo("Europe/Brussels")  # every bidding zone trades by Central European days
PUBLISHED = time(13, 15)  # tomorrow's prices are usually there by then
DAY = timedelta(days=1)
QUARTER_S = 900
STEPS_S = (900, 1800, 3600)
HIGHEST_PRICE = 2000  # for a kWh, in any currency; a dongle stores no more
MILLIONTH = Decimal("0.000001")
QUARTERS_AN_UPLOAD = 7 * 96
# A source that counts days in Portugal's or Finland's time leaves an hour of the market's day to the next.
SPARE_QUARTERS = 4

Prices = dict[int, Decimal]  # for a kWh, by the Unix time at which a quarter starts


def day_of(unix: float) -> date:
    return datetime.fromtimestamp(unix, ZONE).date()


def moment(day: date, at: time = time()) -> int:
    return int(datetime.combine(day, at, ZONE).timestamp())


def quarters_of(day: date) -> range:
    """There are 96, or 92 or 100 when the clocks change."""
    return range(moment(day), moment(day + DAY), QUARTER_S)


def covers(prices: Prices, day: date) -> bool:
    return sum(start not in prices for start in quarters_of(day)) <= SPARE_QUARTERS


def by_quarter(entries: Iterable[tuple[int, Decimal | None]]) -> Prices:
    """From prices by their start. A day's step is its shortest, so a missing entry stays a gap."""
    days: dict[date, dict[int, Decimal | None]] = defaultdict(dict)
    for start, price in entries:
        if start % QUARTER_S:
            raise ValueError("a price does not start on a quarter of an hour")
        if price is not None and abs(price) > HIGHEST_PRICE:
            raise ValueError(f"a kWh cannot cost {price}")
        if days[day_of(start)].setdefault(start, price) != price:
            raise ValueError("one time has two prices")
    prices: Prices = {}
    for day in days.values():
        step = min((after - before for before, after in pairwise(sorted(day))), default=QUARTER_S)
        if step not in STEPS_S:
            raise ValueError(f"its prices are {step // 60} minutes apart")
        for start, price in day.items():
            if price is not None:
                prices |= dict.fromkeys(range(start, start + step, QUARTER_S), price.quantize(MILLIONTH))
    return prices


def uploads(prices: Prices, currency: str) -> Iterator[str]:
    """Bodies for PUT /api/prices. They are written by hand so that no price passes through a float."""
    left = sorted(prices)
    while left:
        taken = [start for start in left if start < left[0] + QUARTERS_AN_UPLOAD * QUARTER_S]
        span = range(taken[0], taken[-1] + QUARTER_S, QUARTER_S)
        values = ",".join(f"{prices[start].normalize():f}" if start in prices else "null" for start in span)
        yield f'{{"start":{span.start},"step":{QUARTER_S},"currency":"{currency}","per_kwh":[{values}]}}'
        left = left[len(taken) :]
