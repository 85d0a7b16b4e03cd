"""Turns a modem's failure into a sentence with its likely cause and the next step."""

# Words of a ModemError, and what they mean. The first that fits counts.
_CAUSES = (
    ("does not answer", "The modem does not answer. Check its power supply, its wiring and its baud rate."),
    ("is blocked", "The SIM is blocked. Unlock it in a phone, with its PUK."),
    ("wants a PIN", "The SIM wants a PIN. Enter it under Settings."),
    ("refused this PIN", "The SIM refused the PIN, so it is not tried again. Correct it under Settings."),
    ("flash is full", "The flash is full, so the SIM's PIN is not tried. Turn the PIN off in a phone."),
    ("AT+CPIN", "The SIM is missing or not ready, or refused the PIN. Check that it sits well, and the PIN."),
    ("refused the SIM", "The mobile network refused the SIM. Check that it is activated and may roam."),
    ("no cellular network", "The modem finds no mobile network. Check its antenna, or move it."),
    (
        "carrier lost",
        "The mobile connection was lost. If this keeps happening, check the antenna and supply.",
    ),
    (
        "no broker",
        "The broker is out of reach over the modem. Check the SIM's credit and the broker's address.",
    ),
)


def advice(cause: str) -> str:
    for words, sentence in _CAUSES:
        if words in cause:
            return sentence
    return "The modem could not start a data call. Check the APN, its user name and its password."
