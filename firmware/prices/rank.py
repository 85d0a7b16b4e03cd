"""Where the running hour stands among the hours of the local day, by day-ahead price."""

from micropython import const

from meterport.timestamps import Zone

if False:  # types only
    from firmware.hub import Hub

_HOUR_S = const(3600)


def hour_rank(hub: "Hub") -> "int | None":
    """1 is the cheapest. Of equal hours the earlier goes first, so no two have the same rank.

    None unless the time is known, and every quarter of the day has a price in the same currency.
    """
    from firmware.journal.calendar import day_of, midnight
    from firmware.prices.store import between

    now = hub.clock.now()
    if now is None:
        return None
    zone = Zone(hub.settings["time.zone"])
    day = day_of(zone, now)
    start, end = midnight(zone, day), midnight(zone, day + 1)
    totals = [0] * ((end - start) // _HOUR_S)  # each is of four quarters, so they rank as the means do
    first_currency = ""
    for time, price, currency in between(start, end):
        first_currency = first_currency or currency
        if not currency or currency != first_currency:
            return None
        totals[(time - start) // _HOUR_S] += price
    hour = (now - start) // _HOUR_S
    return sorted(totals).index(totals[hour]) + totals[:hour].count(totals[hour]) + 1
