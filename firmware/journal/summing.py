"""Sums the quarters of finished days into daily totals. The page does the same for today, in totals.js."""

import asyncio

from micropython import const

from firmware.journal import usage, weeks
from firmware.journal.calendar import day_of, midnight
from firmware.prices import store
from meterport.timestamps import Zone

if False:  # types only
    from collections.abc import Callable, Iterator

    from firmware.hub import Hub

# Members of a quarter's row, see usage.py, and of a day's totals, see days.py. The first six are alike.
_IMPORT = const(1)
_EXPORT = const(2)
_PEAK = const(5)
_ROW_ESTIMATED = const(6)
_ROW_TARIFFS = const(7)
_ROW_HEAT = const(11)
_ROW_SLAVE = const(12)
_ROW_EXPORT_TARIFFS = const(13)
_ROW_ESTIMATED_HOUR = const(17)
_BASE = const(6)
_QUARTERS = const(7)
_ESTIMATED = const(8)
_TARIFFS = const(9)
_CURRENCY = const(13)
_BY_QUARTER = const(14)
_BY_HOUR = const(18)
_HEAT = const(22)
_SLAVE = const(23)
_EXPORT_TARIFFS = const(24)
_ESTIMATED_HOURS = const(28)
_END = const(30)

_USES = ((1, 1), (2, 2), (3, 3), (4, 4), (_ROW_HEAT, _HEAT), (_ROW_SLAVE, _SLAVE))  # in a row, and in a day
_NO_CURRENCY = b"   "
_QUARTER_S = const(900)
_HOUR_S = const(3600)
_NIGHT_S = const(5 * 3600)  # from midnight: the sun is down and most people sleep


async def sum_next_day(hub: "Hub", is_outdated: "Callable[[], bool]") -> bool:
    """False if there is none, or its last quarters may yet come. A sum that is outdated is given up."""
    from firmware.journal import days, open_day

    zone, state = Zone(hub.settings["time.zone"]), open_day.settle(hub)
    today = day_of(zone, hub.clock.now() or 0)
    begin, end = max(state["until"], midnight(zone, today - days.DAYS_KEPT)), midnight(zone, today + 1)
    for first in usage.rows(weeks.records(begin, end), begin, end):
        if first:
            break
    else:
        return False
    day = max(state["day"], day_of(zone, first[0]))
    if day > state["day"]:  # nothing was recorded before it
        days.erase(max(state["day"], day - open_day.ZONE_DAYS), day)  # in another zone, something was
        open_day.move(state, day, max(state["until"], midnight(zone, day)))
    if day >= today:
        return False
    totals, start, end = days.empty(day, first[0]), midnight(zone, day), midnight(zone, day + 1)
    for hour in _hours(usage.rows(weeks.records(first[0], end), first[0], end)):
        await asyncio.sleep_ms(0)
        if is_outdated():
            return True
        if hour:
            _add_hour(totals, hour)
            if 0 <= hour[0][0] - start < _NIGHT_S:
                _note_base_load(totals, hour)
    if totals[_END] < end:
        return False
    days.FILES.put(day, days.FILES.seal(totals))
    open_day.move(state, day + 1, end)
    days.expire(day_of(zone, weeks.oldest_time() or 0))
    return True


def _hours(rows: "Iterator[list]") -> "Iterator[list[list]]":
    """The rows of each hour of the clock together. An empty list is a moment to pause."""
    hour: "list[list]" = []
    for row in rows:
        if not row:
            yield []
            continue
        if hour and hour[0][0] // _HOUR_S != row[0] // _HOUR_S:
            yield hour
            hour = []
        hour.append(row)
    yield hour


def _add_hour(totals: list, hour: "list[list]") -> None:
    for row in hour:
        for source, member in _USES:
            if row[source] is not None:
                totals[member] = max(totals[member], 0) + row[source]
        for tariff in range(4):
            totals[_TARIFFS + tariff] += row[_ROW_TARIFFS + tariff] or 0
            totals[_EXPORT_TARIFFS + tariff] += row[_ROW_EXPORT_TARIFFS + tariff] or 0
        if row[_PEAK] is not None:
            totals[_PEAK] = max(totals[_PEAK], row[_PEAK])
        totals[_QUARTERS] += row[_IMPORT] is not None
        totals[_ESTIMATED] += row[_ROW_ESTIMATED]
    totals[_ESTIMATED_HOURS] += any(row[_ROW_ESTIMATED_HOUR] for row in hour)
    totals[_END] = hour[-1][0] + _QUARTER_S
    _add_worth(totals, hour)


def _add_worth(totals: list, hour: "list[list]") -> None:
    """A day has the currency of its first price. An hour's price is the mean of all four."""
    start = hour[0][0] // _HOUR_S * _HOUR_S
    prices = []
    for _, price, currency in store.between(start, start + _HOUR_S):
        if currency and totals[_CURRENCY] == _NO_CURRENCY:
            totals[_CURRENCY] = currency.encode()
        prices.append(price if currency.encode() == totals[_CURRENCY] else None)
    for offset, member in (0, _IMPORT), (2, _EXPORT):
        for row in hour:
            price = prices[(row[0] - start) // _QUARTER_S]
            if price is not None and row[member]:
                totals[_BY_QUARTER + offset] += row[member]
                totals[_BY_QUARTER + offset + 1] += row[member] * price
        if None not in prices:
            use = sum(row[member] or 0 for row in hour)
            totals[_BY_HOUR + offset] += use
            totals[_BY_HOUR + offset + 1] += (use * sum(prices) + 2) // 4  # type: ignore[arg-type]


def _note_base_load(totals: list, hour: "list[list]") -> None:
    """The night's quietest whole hour, whose Wh are its mean watts."""
    if len(hour) == 4 and all(row[_IMPORT] is not None and not row[_EXPORT] for row in hour):
        watts = sum(row[_IMPORT] for row in hour)
        totals[_BASE] = watts if totals[_BASE] < 0 else min(totals[_BASE], watts)
