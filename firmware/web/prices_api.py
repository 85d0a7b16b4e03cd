"""Takes day-ahead prices and contracts. Reading them needs no password, and is the part `quarters`' job."""

from micropython import const

from firmware.runtime.lazy import borrow
from firmware.runtime.memory import has_room
from firmware.web.refusal import Refusal
from meterport.timestamps import Zone

if False:  # types only
    from firmware.web.request import Request

_LONGEST_PRICES = const(200_000)  # eight weeks of quarters, each indented on a line of its own
_DAY_S = const(86400)
_UPLOAD_ROOM = const(14_000)  # its code, and a reading that is under way
_NO_ROOM = "too little memory for prices just now. If this stays, turn a feature off"


async def put_prices(request: "Request") -> None:
    hub = request.hub
    if not has_room(_UPLOAD_ROOM):
        raise Refusal(503, _NO_ROOM, "Retry-After: 60\r\n")

    def reopen(start: int) -> None:
        """Days that were summed without these prices are summed again."""
        zone, now = Zone(hub.settings["time.zone"]), hub.clock.now()
        day = (start + zone.offset(start)) // _DAY_S
        if now and day >= (now + zone.offset(now)) // _DAY_S:
            return  # the daily upload; it leaves little room for more code
        days = borrow("firmware.journal.days")
        if day < days.first_open(hub) and not days.open_from(hub, day):
            raise Refusal(507, "the flash is full", "")

    body = borrow("firmware.web.body").Body(request, _LONGEST_PRICES)
    count = await borrow("firmware.prices.upload").receive(body.read, hub.clock.now(), reopen)
    hub.emit("on_prices")
    await request.send_json({"saved": count})


async def put_contract(request: "Request") -> None:
    members = await borrow("firmware.web.body").read_object(request)
    contracts = borrow("firmware.prices.contracts")
    contract, errors = contracts.check(members)
    if errors:
        return await request.send_json({"errors": errors}, 400)
    contracts.replace(contract["from"], contract)
    request.hub.emit("on_prices")
    await request.send_json({"saved": True})


async def delete_contract(request: "Request") -> None:
    date = request.arguments().get("from", "")
    contracts = borrow("firmware.prices.contracts")
    if contracts.on(date).get("from") != date:
        raise Refusal(404, "no contract begins on that date; ask as in ?from=2026-12-21", "")
    contracts.replace(date, None)
    request.hub.emit("on_prices")
    await request.send_json({"saved": True})
