"""Typed host names, broker addresses, IPv4 addresses and topics. See check.py."""

_PLAIN = ("mqtt", "tcp")
_SECURE = ("mqtts", "ssl", "tls")


def host(text: str) -> str:
    if "." in text and text.replace(".", "").isdigit() or "," in text and text[0].isdigit():
        return ip(text)
    if not text or not all(c in "-._" or c < "\x7f" and (c.isalpha() or c.isdigit()) for c in text):
        raise ValueError("must be a name or an IPv4 address, without blanks, http:// or a port")
    return text


def ip(text: str) -> str:
    """Leading zeros go, or lwIP would read octal. A number pad may have a comma for the dot."""
    parts = text.replace(",", ".").split(".")
    if len(parts) != 4 or not all(part.isdigit() and int(part) < 256 for part in parts):
        raise ValueError("must be four numbers from 0 to 255, as in 192.168.1.10")
    return ".".join(str(int(part)) for part in parts)


def _bits(address: str) -> int:
    return int.from_bytes(bytes(int(part) for part in address.split(".")), "big")


def _mask(length: int) -> int:
    return (1 << 32) - (1 << 32 - length)


def subnet(text: str) -> str:
    """An address with the length of its netmask, as 192.168.1.50/24."""
    parts = text.replace("/", " ").split() or [""]
    address, mask = ip(parts[0]), " ".join(parts[1:]) or "24"
    for length in range(8, 31):
        if mask == str(length) or len(mask) > 6 and _bits(ip(mask)) == _mask(length):
            break
    else:
        raise ValueError("the netmask after the slash must be 8 to 30, or be written as 255.255.255.0")
    first, last_of_subnet = _bits(address) >> 24, (1 << 32 - length) - 1
    if first == 0 or first >= 224 or _bits(address) & last_of_subnet in (0, last_of_subnet):
        raise ValueError("no device can have this address; take one such as 192.168.1.50")
    return "%s/%d" % (address, length)


def gateway_problem(own: str, gateway: str) -> str:
    address, length = own.split("/")
    if not gateway:
        return "a fixed address needs network.gateway, the address of your router"
    if gateway == address:
        return "this is the gateway's address; the dongle needs one of its own"
    if (_bits(address) ^ _bits(gateway)) & _mask(int(length)):
        return "this address and network.gateway are not in the same subnet"
    return ""


def _split_broker(text: str) -> "tuple[str, str, int]":
    """The scheme, the host and the port. One that was not typed is empty, or 0."""
    scheme, _, rest = text.rpartition("://")
    scheme = scheme.lower()
    if scheme and scheme not in _PLAIN + _SECURE:
        raise ValueError(
            "the dongle speaks MQTT, not HTTP or WebSockets: use mqtt://host:1883 or mqtts://host"
        )
    if "@" in rest:
        raise ValueError("put the user name and the password in mqtt.user and mqtt.password")
    name, colon, port = rest.rstrip("/").partition(":")
    port = port.strip()
    if "/" in name + port:
        raise ValueError("must not have a path; what the topics begin with goes in mqtt.prefix")
    if ":" in port:
        raise ValueError("must be host or host:port; the dongle has no IPv6")
    if colon and not (port.isdigit() and 0 < int(port) < 65536):
        raise ValueError("the port after the colon must be a number from 1 to 65535")
    return scheme, host(name.strip()), int(port or 0)


def broker(text: str) -> str:
    return _split_broker(text)[1]


def follow_broker(text: str, accepted: dict, saved: "dict | None") -> None:
    """Add the port that the broker's address names or implies, and hold TLS to its scheme."""
    scheme, _, port = _split_broker(text)
    if port and accepted.get("mqtt.port", port) != port:
        raise ValueError(
            "names port %d, but mqtt.port is %d: give one of them" % (port, accepted["mqtt.port"])
        )
    if saved is not None:
        has_ca = accepted.get("mqtt.ca", saved.get("mqtt.ca"))
        if scheme in _SECURE and not has_ca:
            raise ValueError("mqtts:// means TLS, which needs the broker's CA certificate in mqtt.ca")
        if scheme in _PLAIN and has_ca:
            raise ValueError(
                "mqtt:// means no TLS, but mqtt.ca turns it on: write mqtts://, or empty mqtt.ca"
            )
    accepted.setdefault("mqtt.port", port or (8883 if scheme in _SECURE else 1883))


def topic(text: str) -> str:
    """The start of a topic. The slash that follows it is ours to add."""
    text = text.rstrip("/")
    if not text or text[0] == "$" or any(c in "#+\x7f" or c <= " " for c in text):
        raise ValueError("must be like home/meter, without #, + or blanks, and not begin with $")
    return text


def node_id(text: str) -> str:
    """One level of a topic, as Home Assistant's discovery allows it."""
    if not all(c.isalpha() or c.isdigit() or c in "-_" for c in text) or len(text.encode()) != len(text):
        raise ValueError("must be letters, digits, - and _, such as a1b2c3")
    return text


# By a setting's kind
PARSERS = {"host": host, "broker": broker, "topic": topic, "id": node_id, "ip": ip, "subnet": subnet}
