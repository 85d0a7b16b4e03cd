"""Finds the meter's baud rate, framing and polarity by trying one after another."""

import time

from machine import UART, Pin
from micropython import const

from firmware.meter.receiver import PATIENCE_S
from firmware.runtime import storage
from firmware.runtime.log import log

if False:  # types only
    from firmware.meter.receiver import Receiver

_FORMAT = const(1)
_UART = const(1)
# Each wrong guess costs one message, which may be 10 s. 8E1 goes first, as 8N1 can half read it.
_LINES = ("115200-8N1", "2400-8E1", "2400-8N1", "9600-7E1", "9600-8N1", "38400-8N1")
_INVERTED = " inverted"
_FAST_TRIAL_S = const(4)
_SLOW_TRIAL_S = const(9)  # a long message at 2400 baud, and the rest of the one before


async def find(receiver: "Receiver") -> None:
    """Returns once the meter is understood. The line that worked last time goes first, at a start."""
    choices = _choices(receiver)
    saved = storage.load("line", {"line": ""})["line"]
    index = choices.index(saved) if saved in choices else 0
    trusted = saved in choices and not receiver.line
    if receiver.line in choices:  # the next one, unless only the part has failed
        index = choices.index(receiver.line) + (receiver.failing_for() > PATIENCE_S)
    while True:
        line = choices[index % len(choices)]
        if line != receiver.line or not receiver.uart:
            _open(receiver, line)
        if await _works(receiver, trusted):
            break
        index, trusted = index + 1, False
    if line != saved:
        storage.save("line", {"version": _FORMAT, "line": line})


def _choices(receiver: "Receiver") -> "list[str]":
    line, polarity = receiver.hub.settings["meter.line"], receiver.hub.settings["meter.polarity"]
    # The meter's output is an open collector, and the UART driver enables no pull-up.
    rx = receiver.rx = receiver.rx or Pin(receiver.pins["rx"], Pin.IN, Pin.PULL_UP)
    if polarity == "auto":
        # A UART idles high, so a line at rest gives its polarity away. That only orders the guesses.
        polarities = (_INVERTED, "") if _idles_low(rx) else ("", _INVERTED)
    else:
        polarities = (_INVERTED if polarity == "inverted" else "",)  # type: ignore[assignment]
    return [name + suffix for suffix in polarities for name in (_LINES if line == "auto" else (line,))]


def _idles_low(rx: Pin) -> bool:
    """By majority over 20 ms, in case a message is passing."""
    high = 0
    for _ in range(20):
        time.sleep_ms(1)
        high += rx.value()
    return high < 10


def _open(receiver: "Receiver", line: str) -> None:
    baud, framing = line.split("-")
    log("meter", "listening at " + line)
    receiver.decoder.idle()
    receiver.line = line
    receiver.uart = UART(
        _UART,
        baudrate=int(baud),
        bits=int(framing[0]),
        parity=0 if framing[1] == "E" else None,
        stop=1,
        rx=receiver.pins["rx"],
        tx=receiver.pins["tx"],
        invert=UART.INV_RX if line.endswith(_INVERTED) else 0,
        rxbuf=receiver.uart_bytes,
        txbuf=0,
        timeout=0,
        timeout_char=2,  # still never blocks, but spares an interrupt for each byte
    )
    Pin(receiver.pins["tx"], Pin.IN)  # nothing is ever sent, and another maker's board may use that pin


async def _works(receiver: "Receiver", trusted: bool) -> bool:
    """Listens until a message has passed, or a fair trial has brought none. Silence proves nothing."""
    limit = PATIENCE_S if trusted else _FAST_TRIAL_S if receiver.line.startswith(_LINES[0]) else _SLOW_TRIAL_S
    understood, was_quiet = receiver.understood(), receiver.busy_at is None
    receiver.failing_since = None
    while receiver.understood() == understood:
        await receiver.listen()
        if receiver.failing_for() > limit:
            return False
        if receiver.busy_at is None and not trusted and receiver.understood() == understood:
            # Only a burst that began after a pause was a whole message.
            if was_quiet and receiver.failing_since is not None:
                return False
            was_quiet, receiver.failing_since = True, None
    return True
