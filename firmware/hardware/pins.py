"""Which GPIO does what on each chip."""

import os

# `tx` stays unconnected: a UART that is given none takes a default pin, which may be on the flash bus.
# `aux_rx` and `aux_tx` are UART2, for S1 or a modem. The C3 has no UART2.
PINS = {
    "esp32": {"rx": 25, "tx": 26, "request": 27, "led": 2, "button": 0, "aux_rx": 32, "aux_tx": 33},
    "esp32c3": {"rx": 4, "tx": 5, "request": 10, "led": 7, "button": 9},
    "esp32s3": {"rx": 4, "tx": 5, "request": 6, "led": 7, "button": 0, "aux_rx": 18, "aux_tx": 17},
}


def chip() -> str:
    """The key in PINS for this board, from a name such as "ESP32C3 module with ESP32C3"."""
    name = os.uname().machine.split()[-1].lower().replace("-", "")
    # A package or variant may follow the chip's name, as in ESP32-C3FH4 and ESP32-PICO-D4.
    key = "esp32" if name[5:9] in ("d2wd", "pico", "unic") else name[:7]
    if key not in PINS:
        raise ValueError("no pin map for " + name)
    return key
