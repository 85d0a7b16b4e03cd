import textwrap

import pytest

from p1dongle import syntax

PRELUDE = """\
import asyncio, machine, network, os, socket, time
from machine import Pin, UART

def note(*values):
    print("NOTE", repr(values if len(values) > 1 else values[0]))

def attempt(function, *args, **options):
    try:
        return function(*args, **options)
    except Exception as error:
        return type(error).__name__, error.args[0] if error.args else None

def join(ssid="simulated-wifi", key="simulated-key", **options):
    station = network.WLAN(network.STA_IF)
    station.active(True)
    station.connect(ssid, key, **options)
    while not station.isconnected():
        time.sleep_ms(100)
    return station

def listen(rxbuf=2048, **options):
    Pin(4, Pin.IN, Pin.PULL_UP)
    Pin(6, Pin.OUT, value=1)
    return UART(1, rx=4, tx=5, rxbuf=rxbuf, **({"invert": UART.INV_RX} | options))

"""


@pytest.fixture
def program(dongle):
    """Runs a small main.py. `notes(n)` on the result waits for what it has passed to `note`."""

    def start(main, meter=None, speed=500, **options):
        board = dongle(main=PRELUDE + textwrap.dedent(main), meter=meter, speed=speed, **options)

        def so_far():
            lines = board.log.split("\n")[:-1]
            return [syntax.literal(line[5:]) for line in lines if line.startswith("NOTE ")]

        def notes(count):
            board.wait_for(lambda: len(so_far()) >= count or '"/main.py"' in board.log, f"{count} notes")
            return so_far()[:count]

        board.notes = notes
        return board

    return start
