"""Turns what people type into the values that are stored. Every way in comes through here.

A complaint never repeats the value, which may be a secret. The host runs these files too, for `--set`.
"""

from firmware.settings import table

if False:  # types only
    from typing import Any

_WEB_PORT = 80
_VERBATIM = ("text", "secret", "password")  # every character counts
_INVISIBLE = "\u200b\u200e\u200f\ufeff"  # these come along from mails and PDFs
_HARD_SPACES = "\u00a0\u202f\u2009"


def accept(changes: dict, saved: "dict | None") -> "tuple[dict, dict]":
    """The values to store and the complaints, each by key. `saved` is None if it is not known yet."""
    from firmware.settings.addresses import follow_broker

    accepted: "dict[str, Any]" = {}
    errors = {key: "no such setting" for key in changes}
    for row in table.rows():
        key = row[0]
        if errors.pop(key, None):
            try:
                accepted[key] = check(row, changes[key])
            except ValueError as error:
                errors[key] = str(error)
    if accepted.get("mqtt.host") and ":" in changes["mqtt.host"]:
        try:
            follow_broker(_tidy(changes["mqtt.host"]), accepted, saved)
        except ValueError as error:
            del accepted["mqtt.host"]
            errors["mqtt.host"] = str(error)
    return accepted, errors


def check(row: list, value: "Any") -> "Any":
    """One value as it is stored, from JSON or from text."""
    from firmware.settings import ratios

    _, default, kind, limit, _ = row
    if kind == "bool":
        return _bool(_tidy(str(value)).lower())
    if kind == "int":
        return _int(_tidy(str(value)), *limit)
    if kind == "ratio":
        return ratios.ratio(_tidy(value) if isinstance(value, str) else value, *limit)
    if kind == "gpio":
        return _gpio(_tidy(str(value)))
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
    return value if kind in _VERBATIM else _parse_text(kind, value)


def _parse_text(kind: str, text: str) -> str:
    from firmware.settings import addresses, keys, lists, zones

    if kind == "zone":
        return zones.zone(text)
    if kind in ("key", "pin", "pem"):
        return keys.PARSERS[kind](text)
    if kind in ("steps", "scales", "names"):
        return lists.PARSERS[kind](text)
    return addresses.PARSERS[kind](text)


def clash(settings: dict, changes: dict) -> "dict[str, str]":
    """Complaints, by key, about checked values that cannot hold together."""
    from firmware.settings.addresses import gateway_problem

    s1, apn, address, gateway = (
        changes.get(key, settings.get(key))
        for key in ("s1.enabled", "modem.apn", "network.address", "network.gateway")
    )
    errors = _port_clash(settings, changes)
    if s1 and apn:
        errors["s1.enabled"] = "S1 and a modem both need the second UART"
    if address and (complaint := gateway_problem(address, gateway)):
        errors["network.address"] = complaint
    return errors


def _port_clash(settings: dict, changes: dict) -> "dict[str, str]":
    """Shelly's port is UDP, and so cannot clash. A clash that is stored already blocks no other change."""
    errors = {}
    for key, other in ("raw.port", "modbus.port"), ("modbus.port", "raw.port"):
        port = changes.get(key)
        if port == _WEB_PORT:
            errors[key] = "the page has this port already"
        elif port and port == changes.get(other, settings.get(other)) and other not in errors:
            errors[key] = "%s has this port already" % other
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


def _gpio(text: str) -> "int | str":
    """Whether the chip has that pin to spare is for hardware/pins.py to say."""
    text = text.lower() or "auto"
    if text in ("auto", "none", "-1"):
        return "auto" if text == "auto" else "none"
    for label in "gpio", "io":
        if text.startswith(label):
            text = text[len(label) :].strip()
    if not (text.isdigit() and len(text) < 10):
        raise ValueError("must be a GPIO number, auto or none")
    return int(text)


def _choice(text: str, choices: "list[str]") -> str:
    typed = "-".join(text.lower().replace("-", " ").replace(",", " ").split())  # 115200 8n1
    for choice in choices:
        if choice.lower() == typed:
            return choice
    raise ValueError("must be one of " + ", ".join(choices))
