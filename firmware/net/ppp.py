"""The modem's UART and PPP, which outlast the modem's part.

When an old PPP is collected it turns off the UART's interrupt, which a new one needs. So there is only one.
"""

import network
from machine import UART
from micropython import const

_UART = const(2)

_opened: "tuple[UART, network.PPP] | None" = None


def open_once(rx: int, tx: int) -> "tuple[UART, network.PPP]":
    global _opened
    if not _opened:
        uart = UART(_UART, baudrate=115200, rx=rx, tx=tx, rxbuf=4096, txbuf=2048, timeout=0, timeout_char=2)
        _opened = uart, network.PPP(uart)
    return _opened
