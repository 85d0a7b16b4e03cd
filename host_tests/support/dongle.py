"""Simulated dongles for tests: the `dongle` fixture, with HTTP and waiting on top of `Simulator`."""

import base64
import http.client
import json
import math
import os
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import pytest

from host_tests.support import heaps
from host_tests.support.system import POLL_S, wait_for
from p1dongle.sim.clock import BACKLOG_SPEED
from p1dongle.sim.install import PASSWORD
from p1dongle.sim.patience import stretched
from p1dongle.sim.simulator import Simulator

HUB = "sys.modules['firmware.app'].running"  # for `evaluate`
LOG_TAIL = 6000
# The household's load and every period's end follow from the date, so tests do not take today's.
START_TIME = datetime(2026, 12, 1, 3, 5, tzinfo=UTC)


class Response(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def text(self):
        return self.body.decode()

    def json(self):
        return json.loads(self.body, parse_float=Decimal)


class Dongle(Simulator):
    """Its clock runs fast only while the test waits for it, and never far beyond the test's last look.

    So a test that the machine holds up does not come back to find that minutes have passed. When a test has
    been blocked on something else for a second, such as a socket or a browser, the clock runs free. Until
    then, only the time that the web server takes over a request passes faster.
    """

    def start(self):
        self.hold_at(self.seconds)
        return super().start()

    def wait_for(self, condition, what="the condition", timeout=60, stop_at=math.inf):
        """As `system.wait_for`, but a broken simulator fails at once."""

        def look():
            self.check()
            result = condition()
            stride = 0 if result else 3 * POLL_S * max(self.world.clock.speed, BACKLOG_SPEED)
            self.hold_at(min(self.seconds + stride, stop_at))
            return result

        return wait_for(look, what, timeout)

    def wait_for_log(self, text, count=1, timeout=60):
        self.wait_for(lambda: self.log.count(text) >= count, f"{text!r} in the log", timeout)

    def run_for(self, seconds, timeout=120):
        """Wait until that many simulated seconds have passed."""
        end = self.seconds + seconds
        self.wait_for(lambda: self.seconds >= end, f"{seconds} simulated seconds", timeout, stop_at=end)

    def evaluate_later(self, expression):
        """In a task of the firmware's own loop, for what hangs or resets and so cannot answer."""
        self.evaluate(f"__import__('asyncio').create_task(({expression} for _ in 'x')) and None")

    def wait_for_port(self, number=80):
        """Wait until the dongle listens on one of its TCP ports, and return the host's port for it."""
        self.wait_for(lambda: self.listens_on(number), f"a listener on port {number}")
        return self.port(number)

    def request(self, method, path, body=None, headers=None, password=None):
        """A body that is not bytes goes as JSON. `password=True` gives the simulator's own."""
        headers = dict(headers or {})
        if body is not None and not isinstance(body, bytes):
            body = json.dumps(body, ensure_ascii=False).encode()
            headers.setdefault("Content-Type", "application/json")
        if password:
            login = f"admin:{PASSWORD if password is True else password}"
            headers.setdefault("Authorization", "Basic " + base64.b64encode(login.encode()).decode())
        connection = http.client.HTTPConnection("127.0.0.1", self.wait_for_port(), timeout=stretched(60))
        try:
            connection.request(method, path, body, headers)
            response = connection.getresponse()
            return Response(response.status, response.headers, response.read())
        finally:
            connection.close()
            self.hold_at(self.seconds)

    def get(self, path, **options):
        return self.request("GET", path, **options)

    def get_json(self, path, **options):
        response = self.get(path, **options)
        assert response.status == 200, response
        return response.json()


@pytest.fixture
def dongle():
    """Makes dongles, as in `dongle(meter="emucs", speed=50)`. With `start=False` the power stays off."""
    made = []

    def make(*args, start=True, **options):
        if lib := os.environ.get("P1DONGLE_TEST_LIB"):
            options.setdefault("lib", Path(lib))
        options.setdefault("heap", heaps.default(options))
        options.setdefault("least_garbage", heaps.least_garbage(options))
        options.setdefault("start_time", START_TIME)
        options.setdefault("micropython", os.environ.get("P1DONGLE_TEST_MICROPYTHON"))
        made.append(Dongle(*args, **options))
        return made[-1].start() if start else made[-1]

    yield make
    for one in made:
        one.close()
        print(one.log[-LOG_TAIL:])  # pytest shows it when the test fails
    for one in made:
        one.check()
