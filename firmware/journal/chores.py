"""What the part `quarters` does now and then. Each step borrows its own code, and lets go of it again."""

import os

from micropython import const

from firmware.runtime import storage
from firmware.runtime.lazy import borrow
from firmware.runtime.log import explain
from firmware.runtime.memory import has_room

if False:  # types only
    from collections.abc import Callable, Iterable

    from firmware.hub import Hub
    from firmware.journal.running import Running

_SUMMING_ROOM = const(17_000)
_MOST_PUT_OFF = const(48)  # times in a row, which is half a day. A heap that is always short gets totals too.


def serve(hub: "Hub", running: "Running", path: str, query: "dict[str, str]") -> "tuple[str, Iterable[str]]":
    if path == "/api/days":
        pieces = borrow("firmware.journal.days").answer(hub, query)
    elif path == "/api/prices":
        pieces = borrow("firmware.prices.store").answer(query)
    elif path == "/api/contracts":
        pieces = borrow("firmware.prices.contracts").answer()
    else:
        pieces = borrow("firmware.journal.usage").answer(hub, running, query, path.endswith(".csv"))
    return "text/csv" if path.endswith(".csv") else "application/json", pieces


async def run(hub: "Hub", running: "Running", again: "Callable[[], None]") -> None:
    """Sums one day, or if none is left to sum, publishes the price."""
    if not hub.clock.source or hub.awaits_time():
        return
    try:
        if _may_sum(running) and borrow("firmware.journal.days").has_open(hub):
            if await borrow("firmware.journal.summing").sum_next_day(hub):
                return again()
    except OSError as error:
        running.problem = explain(error)
    if hub.broker and _has_prices():
        await hub.send("price", borrow("firmware.prices.current").message(hub, running.tariff), True)


def _may_sum(running: "Running") -> bool:
    """The quarters keep for weeks, so summing can wait until an outage gives its memory back."""
    running.put_off = 0 if has_room(_SUMMING_ROOM) else running.put_off + 1
    return running.put_off % _MOST_PUT_OFF == 0


def _has_prices() -> bool:
    """Or contracts. A dongle that never had any does not load their code."""
    return storage.FOLDER[1:] in os.listdir("/") and "prices" in os.listdir(storage.FOLDER)
