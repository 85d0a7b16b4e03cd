"""Checks one value against its row of the table. The host runs this file too, for `--set`."""

if False:  # types only
    from typing import Any

_HEX = "0123456789abcdefABCDEF"
_TRUTH = {
    "true": True,
    "on": True,
    "yes": True,
    "1": True,
    "false": False,
    "off": False,
    "no": False,
    "0": False,
}


def check(row: list, value: "Any") -> "Any":
    """The value as it is stored, from JSON or from text. ValueError says what is wrong, without the value."""
    _, default, kind, limit, _ = row
    if kind == "bool":
        return _bool(value)
    if kind == "int":
        return _int(value, *limit)
    if not isinstance(value, str):
        raise ValueError("must be text")
    if kind == "choice":
        _require(value in limit, "must be one of " + ", ".join(limit))
        return value
    if kind not in ("text", "secret", "password"):
        value = value.strip()
    if not value and kind != "password" and (not default or kind == "host"):
        return value
    if limit:
        _require(limit[0] <= len(value.encode()) <= limit[1], "must be %d to %d bytes long" % tuple(limit))
    _require("\0" not in value, "must not hold a NUL")
    return _FORMS[kind](value) if kind in _FORMS else value


def clash(settings: "dict[str, Any]", changes: "dict[str, Any]") -> "dict[str, str]":
    """Complaints, by key, about checked values that cannot hold together."""
    if all(changes.get(key, settings.get(key)) for key in ("s1.enabled", "modem.apn")):
        return {"s1.enabled": "S1 and a modem both need the second UART"}
    return {}


def _require(condition: object, complaint: str) -> None:
    if not condition:
        raise ValueError(complaint)


def _bool(value: "Any") -> bool:
    text = str(value).strip().lower()
    _require(text in _TRUTH, "must be true or false")
    return _TRUTH[text]


def _int(value: "Any", lowest: int, highest: int) -> int:
    text = str(value).strip()
    _require(
        text.isdigit() and len(text) < 10 and lowest <= int(text) <= highest,
        "must be a whole number from %d to %d" % (lowest, highest),
    )
    return int(text)


def _host(text: str) -> str:
    plain = all(c in "-._" or c < "\x7f" and (c.isalpha() or c.isdigit()) for c in text)
    _require(plain, "must be a name or an IPv4 address, without scheme or port")
    return text


def _topic(text: str) -> str:
    _require(not any(c in "#+" or c <= " " for c in text), "must not hold #, + or spaces")
    return text


def _key(text: str) -> str:
    text = "".join(text.replace(":", " ").replace("-", " ").split())  # as operators' letters group it
    _require(len(text) == 32 and all(c in _HEX for c in text), "must be 32 hex digits")
    return text


def _pin(text: str) -> str:
    _require(text.isdigit(), "must be digits")
    return text


def _pem(text: str) -> str:
    _require("-----BEGIN CERTIFICATE-----" in text and "-----END" in text, "must be a PEM certificate")
    _require("PRIVATE KEY" not in text, "must not hold a private key")
    return text


def _steps(text: str) -> str:
    previous = 0.0
    for step in text.split(","):
        rising = step.strip().replace(".", "", 1).isdigit() and float(step) > previous
        _require(rising, "must be rising numbers with commas between them")
        previous = float(step)
    return text


def _zone(text: str) -> str:
    from meterport.timestamps import Zone

    Zone(text)
    return text


def _scales(text: str) -> str:
    from meterport.dlms.scales import parse_scales

    parse_scales(text)
    return text


_FORMS = {
    "host": _host,
    "topic": _topic,
    "key": _key,
    "pin": _pin,
    "pem": _pem,
    "steps": _steps,
    "zone": _zone,
    "scales": _scales,
}
