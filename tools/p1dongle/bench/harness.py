"""What several benchmarks need: a broker, other processes, and a way to wait."""

import getpass
import http.client
import os
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from importlib import util
from pathlib import Path
from typing import TYPE_CHECKING

from p1dongle.errors import UserError
from p1dongle.sim import patience

if TYPE_CHECKING:
    from p1dongle.sim.simulator import Simulator

WAIT_S = 60
# The household follows the clock, and so would the figures. This is a summer day, with solar power.
START = datetime(2026, 6, 15, 9, 5, tzinfo=UTC)


def has_peer(module: str) -> bool:
    """Whether another decoder is there to compare with. Says how to get it if not."""
    if not util.find_spec(module):
        print("  For a comparison with other decoders, run: pip install '.[bench]'")
    return bool(util.find_spec(module))


def wait_for(condition: Callable[[], bool], what: str) -> None:
    deadline = patience.deadline(WAIT_S)
    while not condition():
        if time.monotonic() > deadline:
            raise UserError(f"gave up waiting for {what}")
        time.sleep(0.01)


@contextmanager
def running(command: list[str], log: Path, ready: str) -> Iterator[subprocess.Popen]:
    with log.open("w") as file, subprocess.Popen(command, stderr=file) as process:
        try:
            wait_for(lambda: ready in log.read_text() or process.poll() is not None, log.stem)
            if process.returncode is not None:
                raise UserError(f"{log.stem} did not start: {log.read_text()}")
            yield process
        finally:
            process.terminate()


@contextmanager
def mosquitto(options: str = "") -> Iterator[int]:
    """A broker on loopback, with more lines for its configuration. Gives its port."""
    program = shutil.which("mosquitto", path=os.pathsep.join([*os.get_exec_path(), "/usr/sbin"]))
    if program is None:
        raise UserError("this benchmark needs the system package mosquitto")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "mosquitto.conf")
        config.write_text(
            f"user {getpass.getuser()}\nlistener {port} 127.0.0.1\nallow_anonymous true\n"
            f"max_queued_messages 0\nset_tcp_nodelay true\n{options}"
        )
        with running([program, "-c", str(config)], Path(folder, "mosquitto.log"), " running"):
            yield port


def run_for(dongle: "Simulator", seconds: float) -> None:
    """Until that much simulated time has passed."""
    end = dongle.seconds + seconds
    while dongle.seconds < end:
        dongle.hold_at(end)
        dongle.check()
        time.sleep(0.01)


def get(dongle: "Simulator", path: str) -> bytes:
    connection = http.client.HTTPConnection("127.0.0.1", dongle.port(80), timeout=patience.stretched(WAIT_S))
    with closing(connection):
        connection.request("GET", path)
        return connection.getresponse().read()
