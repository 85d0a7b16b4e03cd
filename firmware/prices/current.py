"""Publishes the prices of this quarter of an hour on `price`. The page works them out in cost.js."""

from micropython import const

from firmware.prices import money
from firmware.runtime import storage
from firmware.runtime.clock import UNIX_2000
from meterport.timestamps import Zone, to_date

if False:  # types only
    from firmware.hub import Hub

_FORMAT = const(1)
_QUARTER_S = const(900)
_HOUR_S = const(3600)


def price_message(hub: "Hub", tariff: "int | None") -> str:
    """An unknown price is absent."""
    from firmware.prices.rank import hour_rank

    start = (hub.clock.now() or 0) // _QUARTER_S * _QUARTER_S + UNIX_2000
    currency, found = prices_now(hub, tariff)
    if currency:
        _offer(hub, currency, list(found))
    text = '{"start":%d,"end":%d' % (start, start + _QUARTER_S)
    for name in sorted(found):
        text += ',"%s":%s' % (name, money.text(found[name]))
    if rank := hour_rank(hub):
        text += ',"hour_rank":%d' % rank
    return text + (',"currency":"%s"}' % currency if found else "}")


def _offer(hub: "Hub", currency: str, names: "list[str]") -> None:
    """Notes which sensors Home Assistant gets. One stays when its price is unknown for a day."""
    before = storage.load("price", {"version": _FORMAT, "currency": "", "names": []})
    offered = {"version": _FORMAT, "currency": currency, "names": sorted(set(before["names"] + names))}
    if offered != before and storage.save("price", offered):
        hub.emit("on_entities")


def prices_now(hub: "Hub", tariff: "int | None") -> "tuple[str, dict[str, int]]":
    """The currency, and whichever prices are known in millionths, by their names in the message."""
    from firmware.prices import contracts, store

    now = hub.clock.now() or 0
    local = now + Zone(hub.settings["time.zone"]).offset(now)
    contract = contracts.on("%d-%02d-%02d" % to_date(local)[:3])
    length = _HOUR_S if contract.get("kind") == "hourly" else _QUARTER_S
    start = now // length * length
    quarters = list(store.between(start, start + length))
    currency = contract.get("currency") or quarters[0][2]
    found = {}
    if currency and all(quarter[2] == currency for quarter in quarters):
        found["spot_per_kwh"] = _divide(sum(quarter[1] for quarter in quarters), len(quarters))
    for name in "gas_per_m3", "water_per_m3", "heat_per_gj", "slave_per_kwh":
        if text := contract.get(name.partition("_")[0]):
            found[name] = money.millionths(text)
    for way in "import", "export":
        price = _price(contract, way, found.get("spot_per_kwh"), tariff) if contract else None
        if price is not None:
            found[way + "_per_kwh"] = price
    return currency, found


def _price(contract: "dict[str, str]", way: str, spot: "int | None", tariff: "int | None") -> "int | None":
    if contract["kind"] != "fixed":
        factor, addition = contract.get(way + "_factor"), contract.get(way + "_addition")
        if spot is None or not factor or not addition:
            return None
        return _divide(spot * money.millionths(factor), money.ONE) + money.millionths(addition)
    if tariff is None and any(term.startswith(way + "_t") for term in contract):
        return None
    text = contract.get("%s_t%s" % (way, tariff)) or contract.get(way)
    return money.millionths(text) if text else None


def _divide(value: int, by: int) -> int:
    return (value + by // 2) // by
