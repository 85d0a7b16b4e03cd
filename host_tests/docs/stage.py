"""What the examples share, all on loopback. Each is started when the first example needs it."""

import subprocess
import tempfile
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime, timedelta
from functools import cached_property
from pathlib import Path

from host_tests.support.broker import Mosquitto
from host_tests.support.dongle import Dongle
from host_tests.support.postgres import Postgres
from host_tests.support.system import wait_for
from p1dongle.sim import meters
from p1dongle.sim.history import Past, quarters_between

START = datetime(2026, 9, 22, 15, tzinfo=UTC)  # just after the day that journal.md downloads
SETTINGS = {"mqtt.host": "127.0.0.1", "capacity.region": "flanders", "modbus.port": 502, "shelly.port": 1010}
SPEED = 300


class Stage(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.fixture = None  # gives a fixture of the running test, by its name

    @cached_property
    def broker(self):
        return self.enter_context(closing(Mosquitto(self.folder)))

    @cached_property
    def postgres(self):
        return self.enter_context(closing(Postgres()))

    @cached_property
    def _dongle(self):
        settings = SETTINGS | {"mqtt.port": self.broker.port}
        dongle = self.enter_context(closing(Dongle(meter="emucs", settings=settings, start_time=START)))
        quarters = quarters_between(START - timedelta(hours=26), START)
        dongle.flash.write_files(Past(meters.create("emucs"), START).quarter_files(quarters))
        return dongle.start()

    @contextmanager
    def dongle(self):
        """A Belgian one with a day of history. Between examples its clock is slow, which saves CPU time."""
        dongle = self._dongle
        dongle.set_speed(SPEED)
        try:
            dongle.wait_for(lambda: _is_online(dongle), "the dongle to be online")
            yield dongle
        finally:
            dongle.set_speed(1)


def _is_online(dongle):
    since_start = dongle.log.rpartition("sim: reset")[2]
    return "[mqtt] connected" in since_start and dongle.get("/api/reading").status == 200


class Background:
    """A program that goes on until it is stopped."""

    def __init__(self, command, **options):
        self._folder = tempfile.TemporaryDirectory()
        self._log = Path(self._folder.name, "log")
        with self._log.open("wb") as log:
            streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            self._process = subprocess.Popen(list(map(str, command)), **streams, **options)

    @property
    def output(self):
        return self._log.read_text("utf-8", "replace")

    def wait_for(self, condition):
        def look():
            assert self._process.poll() is None, self.output
            return condition()

        return wait_for(look, self._process.args, timeout=60)

    def close(self):
        self._process.terminate()
        self._process.wait()
        print(self.output[-3000:])  # pytest shows it when the test fails
        self._folder.cleanup()
