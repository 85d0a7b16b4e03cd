"""`statement --price`: fixed prices, under the names that a dongle's contract has for them."""

import argparse
import re
from collections.abc import Mapping, Sequence
from decimal import ROUND_HALF_UP, Decimal

from p1dongle.collector.counter import MAX_JITTER
from p1dongle.collector.ledger import exactly
from p1dongle.collector.registers import is_of_submeter, is_register, kind_of

CENT = Decimal("0.01")
_SUBMETERS = {
    "gas": "gas_m3",
    "water": "water_m3",
    "heat": "heat_gj",
    "cold": "cold_gj",
    "slave": "slave_kwh",
}
_ELECTRICITY = re.compile(r"energy_(import|export)(_t\d+)?_kwh")
_PRICE = re.compile(r"\s*(\w+)\s*=\s*([-+]?(?:\d{1,9}(?:[.,]\d{0,9})?|[.,]\d{1,9}))\s*", re.ASCII)

Amounts = Mapping[str, Decimal | int]  # by register


def price(text: str) -> tuple[str, Decimal]:
    """The type of the option: a register, and what a unit of it costs."""
    match = _PRICE.fullmatch(text)
    if not match:
        raise argparse.ArgumentTypeError("takes a name and an amount without a currency, such as import=0.25")
    name = match[1].lower()
    register = name if is_register(name) else _SUBMETERS.get(name, f"energy_{name}_kwh")
    if not (is_register(register) and (is_of_submeter(register) or _ELECTRICITY.fullmatch(register))):
        known = ", ".join(
            ("import", "import_t1", "import_t2", "export", "export_t1", "export_t2", *_SUBMETERS)
        )
        raise argparse.ArgumentTypeError(f"knows no {name}; it takes prices for {known}")
    return register, Decimal(match[2].replace(",", "."))


def total_cost(uses: Sequence[Amounts], prices: Amounts) -> Decimal | None:
    """Each meter is priced by itself, because an old and a new one need not have the same tariffs."""
    costs = [each for use in uses if (each := cost(use, prices)) is not None]
    return Decimal(sum(costs)) if costs and len(costs) == len(uses) else None


def cost(use: Amounts, prices: Amounts) -> Decimal | None:
    """Export is paid back, and what has no price is not charged. None if it cannot be known."""
    with exactly():
        imported, exported = _electricity("import", use, prices), _electricity("export", use, prices)
        if imported is None or exported is None:
            return None
        submeters = sum(
            amount * prices.get(name, prices.get(kind_of(name), 0))
            for name, amount in use.items()
            if is_of_submeter(name)
        )
        return (imported - exported + submeters).quantize(CENT, ROUND_HALF_UP) + 0  # never -0.00


def _electricity(direction: str, use: Amounts, prices: Amounts) -> Decimal | None:
    """A tariff without a price of its own has the plain one."""
    total, of_tariff = f"energy_{direction}_kwh", f"energy_{direction}_t"
    plain = prices.get(total)
    if any(name.startswith(of_tariff) for name in prices):
        parts = [(use[name], prices.get(name, plain)) for name in use if name.startswith(of_tariff)]
        rest = use.get(total, 0) - sum(amount for amount, _ in parts)
        if rest >= MAX_JITTER or not parts:  # the meter does not tell in which tariff that was used
            parts.append((rest, None))
    else:
        parts = [(use.get(total, 0), plain or 0)]
    if any(amount and each is None for amount, each in parts):
        return None
    return Decimal(sum(amount * (each or 0) for amount, each in parts))
