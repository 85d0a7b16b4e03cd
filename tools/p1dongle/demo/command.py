"""Runs the demo: meter, UART, firmware on MicroPython, broker, collector."""

import argparse
import math
import queue
import signal
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.live import Live

from p1dongle.collector.broker import Broker
from p1dongle.collector.payload import fields_of, parse
from p1dongle.collector.service import collecting
from p1dongle.demo import past, view
from p1dongle.demo.broker import HOST, embedded_broker, subscription
from p1dongle.errors import UserError
from p1dongle.sim.command import require_posix
from p1dongle.sim.meters import METERS

SILENCE_S = 90  # line detection may take most of a minute


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--meter", choices=METERS, default="emucs", help="a built-in meter (default: emucs)")
    add("--seconds", type=float, default=math.inf, metavar="N", help="stop after this long (default: Ctrl-C)")
    add("--mqtt-port", type=int, default=0, metavar="N", help="the broker's port (default: a free one)")
    add("--http-port", type=int, default=0, metavar="N", help="the dashboard's port (default: a free one)")
    add("--db", type=Path, metavar="FILE", help="keep the collector's database, for `export` and `report`")


def run(args: argparse.Namespace) -> int:
    require_posix()
    from p1dongle.sim.simulator import Simulator  # needs modules that Windows lacks

    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    messages: queue.Queue[tuple[str, bytes]] = queue.Queue()
    console = Console()
    with ExitStack() as stack:
        port = stack.enter_context(embedded_broker(args.mqtt_port))
        stack.enter_context(subscription(port, "p1dongle/+/state", lambda *message: messages.put(message)))
        database = args.db or Path(stack.enter_context(tempfile.TemporaryDirectory()), "demo.db")
        collector = stack.enter_context(collecting(Broker(HOST, port, mqtt5=False), database))
        settings = {"mqtt.host": HOST, "mqtt.port": port, "mqtt.interval": 0}
        dongle = Simulator(settings=settings, meter=args.meter, http_port=args.http_port, record=0)
        stack.callback(dongle.close)
        past.write_history(dongle, args.meter)
        past.send_prices(dongle.start(), dongle.provisioned["admin.password"])
        print(f"Simulated {args.meter} meter -> UART -> firmware on MicroPython -> MQTT at {HOST}:{port}")
        print(f"Dashboard: {dongle.url}/ (admin password: {dongle.provisioned['admin.password']})")
        print("Ctrl-C ends the demo.", flush=True)
        live = (
            stack.enter_context(Live("The dongle is starting...", console=console))
            if console.is_terminal
            else None
        )
        panels = view.View()
        try:
            for topic, reading in _readings(messages, time.monotonic() + args.seconds):
                if live:
                    live.update(panels.panel(topic, reading, collector.stored))
                else:
                    print(view.line(topic, reading, collector.stored), flush=True)
        except TimeoutError:
            dongle.check()
            raise UserError(
                f"no reading for {SILENCE_S} s. The dongle's log ends:\n{dongle.log[-2000:]}"
            ) from None
        except KeyboardInterrupt:
            pass
    return 0


def _readings(messages: queue.Queue[tuple[str, bytes]], until: float) -> Iterator[tuple[str, dict[str, Any]]]:
    while (left := until - time.monotonic()) > 0:
        try:
            topic, payload = messages.get(timeout=min(left, SILENCE_S))
        except queue.Empty:
            if left > SILENCE_S:
                raise TimeoutError from None
        else:
            rows, _ = parse(topic, payload, datetime.now(UTC))  # anyone may publish to the demo's broker
            for row in rows:
                yield topic, fields_of(row)
