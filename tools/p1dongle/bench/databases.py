"""What the collector's benchmarks share: empty databases, and what a command costs.

To measure PostgreSQL too, set P1DONGLE_BENCH_POSTGRES to the URL of a server that lets us create a database.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

import psutil

from p1dongle.errors import UserError


class Cost(NamedTuple):
    seconds: float
    cpu_s: float
    memory: int


def engines() -> dict[str, Callable[[], AbstractContextManager[str]]]:
    """Each gives the location of an empty database, for the length of a `with` block."""
    found: dict[str, Callable[[], AbstractContextManager[str]]] = {"SQLite": _sqlite}
    if server := os.environ.get("P1DONGLE_BENCH_POSTGRES"):
        found["PostgreSQL"] = partial(_postgres, server)
    return found


def cost_of(*arguments: str) -> Cost:
    memory, began = 0, time.monotonic()
    command = [sys.executable, "-m", "p1dongle", *arguments, "--quiet"]
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                memory = max(memory, process.memory_info().rss)
                cpu = process.cpu_times()
            time.sleep(0.02)
    if process.returncode:
        raise UserError(f"{arguments[0]} failed")
    return Cost(time.monotonic() - began, cpu.user + cpu.system, memory)


@contextmanager
def _sqlite() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        yield str(Path(folder, "bench.db"))


@contextmanager
def _postgres(server: str) -> Iterator[str]:
    import psycopg

    name = f"p1dongle_bench_{os.getpid()}"
    with psycopg.connect(server, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
        try:
            yield urlsplit(server)._replace(path=f"/{name}").geturl()
        finally:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")
