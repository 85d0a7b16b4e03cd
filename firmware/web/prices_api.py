"""Takes day-ahead prices and contracts. Reading them needs no password, and is the part `quarters`' job."""

from micropython import const

from firmware.part import Refusal

if False:  # types only
    from firmware.web.request import Request

_LONGEST_PRICES = const(200_000)  # eight weeks of quarters, each indented on a line of its own


async def put_prices(request: "Request") -> None:
    from firmware.journal.open_day import reopen
    from firmware.prices.upload import receive
    from firmware.web.body import Body

    hub, body = request.hub, Body(request, _LONGEST_PRICES)
    # Days that were summed without these prices are summed again.
    count = await receive(body.read, hub.clock.now(), lambda start: reopen(hub, start))
    hub.emit("on_prices")
    await request.send_json({"saved": count})


async def put_contract(request: "Request") -> None:
    from firmware.prices import contracts
    from firmware.web.body import read_object

    members = await read_object(request)
    contract, errors = contracts.check(members)
    if errors:
        return await request.send_json({"errors": errors}, 400)
    contracts.replace(request.arguments().get("replaces", ""), contract)
    request.hub.emit("on_prices")
    await request.send_json({"saved": True})


async def delete_contract(request: "Request") -> None:
    from firmware.prices import contracts

    date = request.arguments().get("from", "")
    if contracts.on(date).get("from") != date:
        raise Refusal(404, "no contract begins on that date; ask as in ?from=2026-12-21", "")
    contracts.replace(date, None)
    request.hub.emit("on_prices")
    await request.send_json({"saved": True})
