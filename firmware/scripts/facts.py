"""The local time and the prices, as a script gets them."""

import time
from collections import namedtuple

from meterport.timestamps import Zone

if False:  # types only
    from firmware.hub import Hub

LocalTime = namedtuple("LocalTime", ("year", "month", "day", "hour", "minute", "second", "weekday"))


def local_time(hub: "Hub") -> "LocalTime | None":
    now = hub.clock.now()
    return (
        None
        if now is None
        else LocalTime(*time.gmtime(now + Zone(hub.settings["time.zone"]).offset(now))[:7])
    )


def read_prices(hub: "Hub", tariff: "int | None") -> dict:
    """Those of a kWh by their kind, and the hour's rank."""
    from firmware.prices.current import prices_now
    from firmware.prices.money import ONE
    from firmware.prices.rank import hour_rank

    known = prices_now(hub, tariff)[1] if hub.clock.source else {}
    prices: dict = {name.partition("_")[0]: millionths / ONE for name, millionths in known.items()}
    prices["rank"] = hour_rank(hub)
    return prices
