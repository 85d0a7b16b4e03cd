"""Turns what ended a connection into a sentence with its likely cause and the next step.

The causes are the words of connection.py and dial.py, lwIP's error names, and mbedTLS's messages.
"""

if False:  # types only
    from typing import Any

DENIED = (
    "The broker takes the readings but does not pass them on, so the dongle keeps them. "
    "Let this user read and write the dongle's topics. If it may only write, turn mqtt.check_delivery off."
)

_SILENCE = ("ECONNABORTED", "ETIMEDOUT", "EHOSTUNREACH", "the broker does not answer")
_RESETS = ("ECONNRESET", "ECONNREFUSED", "ENOTCONN")

# Words in the cause, and what they mean whenever they come.
_PLAIN_CAUSES = (
    (
        "cannot find ",
        "The broker's name is unknown on this network. Check its spelling, or enter its IP address.",
    ),
    (
        "wrong user or password",
        "The broker refuses the login. Check the user name and the password, and that it has this user.",
    ),
    (
        "refused, code",
        "The broker turns the dongle away. See its log, and check that it allows MQTT 3.1.1.",
    ),
    (
        "memory",
        "The dongle has too little memory to reach the broker. Turn a feature off, or do without TLS.",
    ),
    ("being tested", "The dongle has tested a broker, and connects again by itself."),
    ("the network changed", "The network changed. The dongle connects to the broker again by itself."),
    (
        "not correctly signed",
        "The broker's certificate does not come from this CA. Enter that of the CA that signed it.",
    ),
    (
        "does not match",
        "The broker's certificate has another name. Enter the broker by the name that is in its certificate.",
    ),
    (
        "has expired",
        "The broker's certificate or its CA's has expired. Renew it.",
    ),
    (
        "invalid cert",
        "The CA certificate cannot be read. Paste the whole of it again, with its BEGIN and END lines.",
    ),
)


def advice(cause: str, settings: "dict[str, Any]", reached: bool, stood: bool, has_time: bool) -> str:
    """`reached`: the first packet left, after any TLS handshake. `stood`: the broker let the dongle in."""
    if "starts in the future" in cause:
        if has_time:
            return "The broker's certificate is not valid yet. Check the date of the computer that made it."
        return "The clock is not set, so the broker's certificate cannot be checked. Check the time server."
    for words, sentence in _PLAIN_CAUSES:
        if words in cause:
            return sentence
    if stood:
        if cause in _SILENCE:
            return "The broker has stopped answering. Check that it is running, and the Wi-Fi signal."
        return "The broker hung up. It may have restarted; if this keeps happening, see its log."
    if cause in _SILENCE:
        return "The broker does not answer. Check its address and port, and that no firewall is in between."
    if settings["mqtt.ca"] and not reached:
        return (
            "No TLS connection could be made on this port. "
            "Enter the broker's TLS port, usually 8883, or remove the CA certificate."
        )
    if cause in _RESETS and not reached:
        return "Nothing listens on this port. Check that the broker is running, and its address and port."
    if settings["mqtt.ca"]:
        return (
            "The broker hung up after the TLS handshake. Check that this is its MQTT port, and see its log."
        )
    return (
        "This port does not speak plain MQTT. "
        "If the broker wants TLS, enter its CA certificate; otherwise use its MQTT port, usually 1883."
    )
