"""Readings a second that `collect` stores from 1,000 dongles through mosquitto, and its memory."""

import random
import socket
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import datetime, timedelta
from pathlib import Path

import psutil

from p1dongle.bench.harness import WAIT_S, mosquitto, running, wait_for
from p1dongle.collector.database import open_database
from p1dongle.collector.schema import Database

DONGLES = 1000
ROUNDS = 30  # readings from each dongle in the short run; the long run has ten times as many
QUICK_ROUNDS = 5
ROUNDS_AHEAD = 5  # how far the dongles may run ahead of the database
START = datetime.fromisoformat("2026-12-20T12:00:00+01:00")
CONNACK_SIZE = PUBACK_SIZE = 4


class Dongle:
    """A connection of its own that publishes three-phase readings with QoS 1.

    The packets are made by hand, because 1,000 paho clients would take more CPU than the collector.
    """

    def __init__(self, number: int, port: int) -> None:
        self._name = f"{number:012x}"
        self._boot = random.Random(number).getrandbits(30)
        self._socket = socket.create_connection(("127.0.0.1", port), WAIT_S)
        self._socket.sendall(_packet(0x10, _string("MQTT") + b"\x04\x02\0\0" + _string(self._name)))
        self._socket.recv(CONNACK_SIZE)

    def publish(self, seq: int, timestamp: str) -> None:
        phases = "".join(
            f'"power_l{n}_w":{300 + seq % 97},"voltage_l{n}_v":230.{seq % 10},'
            f'"current_l{n}_a":1.{seq % 90:02},'
            for n in (1, 2, 3)
        )
        reading = (
            f'{{"protocol":"dsmr","meter_id":"E0000{self._name}","timestamp":"{timestamp}",'
            f'"energy_import_kwh":20705.{seq:03},"energy_import_t1_kwh":16384.{seq:03},'
            f'"energy_import_t2_kwh":4321.000,"energy_export_kwh":69.120,"tariff":1,"power_w":1005,'
            f'"power_import_w":1005,"power_export_w":0,{phases}"gas_m3":2785.123,'
            f'"boot":{self._boot},"seq":{seq}}}'
        )
        header = _string(f"p1dongle/{self._name}/state") + struct.pack("!H", seq + 1)
        self._socket.sendall(_packet(0x32, header + reading.encode()))

    def await_acknowledgement(self) -> None:
        self._socket.recv(PUBACK_SIZE)

    def close(self) -> None:
        self._socket.close()


def _string(text: str) -> bytes:
    return struct.pack("!H", len(text)) + text.encode()


def _packet(kind: int, body: bytes) -> bytes:
    high, low = divmod(len(body), 128)
    return bytes([kind, low | 0x80, high] if high else [kind, low]) + body


def run(quick: bool) -> None:
    rounds = QUICK_ROUNDS if quick else ROUNDS
    _allow_open_files(2 * DONGLES)
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        folder = Path(name)
        port = stack.enter_context(mosquitto())
        collector = stack.enter_context(_collector(port, folder / "bench.db"))
        database = stack.enter_context(open_database(folder / "bench.db", writable=True))
        dongles = [Dongle(number, port) for number in range(DONGLES)]
        for dongle in dongles:
            stack.callback(dongle.close)
        print(f"{'rows':>9} {'readings/s':>11} {'per CPU second':>15} {'memory':>9}")
        sizes = []
        for seqs in (range(rounds), range(rounds, 10 * rounds)):
            started, (cpu_before, _) = time.monotonic(), _usage(collector)
            _send(dongles, seqs, database)
            elapsed, (cpu, size) = time.monotonic() - started, _usage(collector)
            sent, rows = len(seqs) * DONGLES, database.value("SELECT count(*) FROM readings")
            print(
                f"{rows:9,} {sent / elapsed:11,.0f} {sent / (cpu - cpu_before):15,.0f} {size / 1e6:6.1f} MB"
            )
            sizes.append(size)
        print(f"memory at ten times the rows: {sizes[1] / sizes[0]:.2f} times")


def _send(dongles: list[Dongle], seqs: range, database: Database) -> None:
    """Publish as fast as the collector stores, and return when it has committed everything."""

    def await_rounds(rounds: int) -> None:
        newest = "SELECT coalesce(max(rowid), 0) FROM readings"  # counting would take the collector's CPU
        wait_for(lambda: database.value(newest) >= rounds * len(dongles), "the collector")

    for seq in seqs:
        timestamp = (START + timedelta(seconds=seq)).isoformat()
        for dongle in dongles:
            dongle.publish(seq, timestamp)
        for dongle in dongles:
            dongle.await_acknowledgement()
        await_rounds(seq - ROUNDS_AHEAD)
    await_rounds(seqs.stop)


def _usage(process: subprocess.Popen) -> tuple[float, int]:
    """CPU seconds so far, and resident bytes."""
    watched = psutil.Process(process.pid)
    return sum(watched.cpu_times()[:2]), watched.memory_info().rss


def _allow_open_files(number: int) -> None:
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= soft < number:
            resource.setrlimit(resource.RLIMIT_NOFILE, (number, hard))


def collect_command(port: int, path: Path) -> list[str]:
    return [sys.executable, "-m", "p1dongle", "collect", "--broker", f"127.0.0.1:{port}", "--db", str(path)]


@contextmanager
def _collector(port: int, path: Path) -> Iterator[subprocess.Popen]:
    with running(collect_command(port, path), path.with_name("collector.log"), "collecting from") as process:
        yield process
