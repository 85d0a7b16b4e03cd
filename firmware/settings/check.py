"""Turns what people type into the values that are stored. Every way in comes through here.

All the rules at once would not fit in the heap, so each kind of value has its own in a module beside this
one. `load` fetches such a module by name: the dongle borrows it, and the host, for `--set`, runs its file.
A complaint never repeats the value, which may be a secret.
"""

if False:  # types only
    from collections.abc import Callable
    from typing import Any

    Load = Callable[[str], Any]

# The module that has a function named after the kind: text in, the stored value out, or ValueError.
_KINDS = {
    "host": "addresses",
    "broker": "addresses",
    "topic": "addresses",
    "ip": "addresses",
    "subnet": "addresses",
    "ratio": "ratios",
    "steps": "lists",
    "scales": "lists",
    "names": "lists",
    "key": "keys",
    "pin": "keys",
    "pem": "keys",
    "zone": "zones",
}
_VERBATIM = ("text", "secret", "password")  # every character counts
_INVISIBLE = "\u200b\u200e\u200f\ufeff"  # these come along from mails and PDFs
_HARD_SPACES = "\u00a0\u202f\u2009"


def accept(changes: dict, saved: "dict | None", load: "Load") -> "tuple[dict, dict]":
    """The values to store and the complaints, each by key. `saved` is None if it is not known yet."""
    accepted: "dict[str, Any]" = {}
    errors = {key: "no such setting" for key in changes}
    for row in load("table").rows():
        key = row[0]
        if errors.pop(key, None):
            try:
                accepted[key] = check(row, changes[key], load)
            except ValueError as error:
                errors[key] = str(error)
    if accepted.get("mqtt.host") and ":" in changes["mqtt.host"]:
        try:
            load("addresses").follow_broker(_tidy(changes["mqtt.host"]), accepted, saved)
        except ValueError as error:
            del accepted["mqtt.host"]
            errors["mqtt.host"] = str(error)
    return accepted, errors


def check(row: list, value: "Any", load: "Load") -> "Any":
    """One value as it is stored, from JSON or from text."""
    _, default, kind, limit, _ = row
    if kind == "bool":
        return _bool(_tidy(str(value)).lower())
    if kind == "int":
        return _int(_tidy(str(value)), *limit)
    if kind == "ratio":
        return load("ratios").ratio(_tidy(value) if isinstance(value, str) else value, *limit)
    if kind == "gpio":
        return load("gpio").gpio(_tidy(str(value)))
    if not isinstance(value, str):
        raise ValueError("must be text; in JSON, put it between double quotes")
    if kind not in _VERBATIM:
        value = _tidy(value)
    if kind == "choice":
        return _choice(value, limit)
    if not value and kind != "password" and (not default or kind == "host"):
        return value
    if limit and not limit[0] <= len(value.encode()) <= limit[1]:
        raise ValueError("must be %d to %d bytes long" % tuple(limit))
    if "\0" in value:
        raise ValueError("must not hold a NUL")
    return getattr(load(_KINDS[kind]), kind)(value) if kind in _KINDS else value


def clash(settings: dict, changes: dict, load: "Load") -> "dict[str, str]":
    """Complaints, by key, about checked values that cannot hold together."""
    s1, apn, address, gateway = (
        changes.get(key, settings.get(key))
        for key in ("s1.enabled", "modem.apn", "network.address", "network.gateway")
    )
    errors = {}
    if s1 and apn:
        errors["s1.enabled"] = "S1 and a modem both need the second UART"
    if address and (complaint := load("addresses").gateway_problem(address, gateway)):
        errors["network.address"] = complaint
    return errors


def _tidy(text: str) -> str:
    for character in _INVISIBLE:
        text = text.replace(character, "")
    for character in _HARD_SPACES:
        text = text.replace(character, " ")
    return text.strip()


def _bool(text: str) -> bool:
    if text in ("true", "on", "yes", "1"):
        return True
    if text in ("false", "off", "no", "0"):
        return False
    raise ValueError("must be true or false")


def _int(text: str, lowest: int, highest: int) -> int:
    whole, _, decimals = text.replace(",", ".").partition(".")
    # 5.0 is five, but 5.000 may be five thousand.
    if whole.isdigit() and decimals in ("", "0", "00") and len(whole) < 10:
        if lowest <= int(whole) <= highest:
            return int(whole)
    raise ValueError("must be a whole number from %d to %d, in digits alone" % (lowest, highest))


def _choice(text: str, choices: "list[str]") -> str:
    typed = "-".join(text.lower().replace("-", " ").replace(",", " ").split())  # 115200 8n1
    for choice in choices:
        if choice.lower() == typed:
            return choice
    raise ValueError("must be one of " + ", ".join(choices))
