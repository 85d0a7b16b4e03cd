"""The owner's contracts: `/data/prices/contracts.c1`, version 1, a line of JSON for each, by rising date.

A contract holds from its date until the next one's. Its prices are text, so that they stay exact.
"""

import json
import os

from micropython import const

from firmware.runtime import storage
from meterport.timestamps import to_date, to_seconds

if False:  # types only
    from collections.abc import Iterator
    from typing import Any

_FOLDER = storage.FOLDER + "/prices"
PATH = _FOLDER + "/contracts.c1"
_MAX_CONTRACTS = const(120)  # ten years of monthly prices
_ANY_KIND = "gas water heat slave daily "
_PRICES = {
    "fixed": _ANY_KIND + "import import_t2 import_t3 import_t4 export export_t2 export_t3 export_t4",
    "dynamic": _ANY_KIND + "import_factor import_addition export_factor export_addition",
}
_PRICES["hourly"] = _PRICES["dynamic"]


def stored() -> "Iterator[dict[str, str]]":
    position = 0
    while True:
        try:
            with open(PATH, "rb") as file:  # it does not stay open while a browser reads
                file.seek(position)
                line = file.readline()
        except OSError:
            return
        if not line:
            return
        position += len(line)
        try:
            yield json.loads(line)
        except ValueError:
            pass  # one damaged line leaves the others


def on(date: str) -> "dict[str, str]":
    """The contract that holds on a date such as "2026-12-21". Empty if there is none."""
    found: "dict[str, str]" = {}
    for contract in stored():
        if contract["from"] <= date:
            found = contract
    return found


def answer() -> "Iterator[str]":
    yield '{"contracts":['
    for index, contract in enumerate(stored()):
        yield ("," if index else "") + json.dumps(contract)
    yield "]}"


def check(members: "dict[str, Any]") -> "tuple[dict[str, str], dict[str, str]]":
    """The contract as it is stored, and complaints by member. An empty price is an unknown one."""
    from firmware.prices import money

    kind = str(members.get("kind")).strip().lower()
    if kind not in _PRICES:
        return {}, {"kind": "must be one of fixed, dynamic, hourly"}
    contract, errors = {"kind": kind}, {}
    for name in set(members) - {"kind"} | {"from", "currency"}:
        text = "" if members.get(name) is None else str(members[name]).strip()
        try:
            if name == "from":
                contract[name] = _date(text)
            elif name == "currency":
                contract[name] = money.currency(text)
            elif name not in _PRICES[kind].split():
                raise ValueError("does not belong here")
            elif text:
                contract[name] = money.text(money.millionths(text.replace(",", ".").lstrip("+")))
        except ValueError as error:
            errors[name] = str(error)
    return contract, errors


def _date(text: str) -> str:
    parts = text.split("-")
    if len(text) == 10 and len(parts) == 3 and all(part.isdigit() for part in parts) and text[:2] == "20":
        year, month, day = (int(part, 10) for part in parts)
        if month <= 12 and "%d-%02d-%02d" % to_date(to_seconds(year, month, day, 12, 0, 0))[:3] == text:
            return text
    raise ValueError("must be a date such as 2026-12-21")


def replace(date: str, new: "dict[str, str] | None") -> None:
    """Removes any contract of that date, and stores the new one, which may have another date."""
    leaving = (date, new["from"]) if new else (date,)
    if new and sum(contract["from"] not in leaving for contract in stored()) >= _MAX_CONTRACTS:
        raise ValueError("the dongle holds at most %d contracts; remove the oldest" % _MAX_CONTRACTS)
    storage.make_folder(_FOLDER)
    with open(PATH + ".new", "w") as draft:
        for contract in stored():
            if new and contract["from"] >= new["from"]:
                draft.write(json.dumps(new) + "\n")
                new = None
            if contract["from"] not in leaving:
                draft.write(json.dumps(contract) + "\n")
        if new:
            draft.write(json.dumps(new) + "\n")
    os.rename(PATH + ".new", PATH)
