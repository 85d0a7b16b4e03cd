"""Three people on a simulated dongle's page: two watch, and one saves a contract, prices and the zone."""

import base64
import http.client
import json
import math
import threading
from collections import Counter
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from p1dongle.bench.harness import run_for
from p1dongle.sim import patience
from p1dongle.sim.install import PASSWORD
from p1dongle.sim.simulator import Simulator

DAY_S = 86400
LOGIN = {"Authorization": "Basic " + base64.b64encode(f"admin:{PASSWORD}".encode()).decode()}
POLLED = ("/api/status", "/api/reading", "/api/capacity")  # by an open page, every second
CONTRACT = {"kind": "dynamic", "currency": "EUR", "import_factor": "1.21", "import_addition": "0.13"}
PRICES = [round(0.04 + quarter * 37 % 150 / 1000, 3) for quarter in range(2 * 96)]  # today and tomorrow
WATCH_S = 15  # after the last change
STEP_S = 0.25
ANSWER_S = 30  # real time


class People:
    def __init__(self, dongle: Simulator) -> None:
        self._dongle = dongle
        self._midnight = int(dongle.now.timestamp()) // DAY_S * DAY_S
        self._troubled_parts: dict[str, str] = {}
        self.answers: list[tuple[str, int]] = []  # each call and its status; 0 is no whole answer

    def use_the_page(self, zone: str) -> None:
        leave = threading.Event()
        with ThreadPoolExecutor(3) as pool:
            try:
                watchers = [pool.submit(self._watch, leave) for _ in range(2)]
                owner = pool.submit(self._change, zone)
                run_until(self._dongle, owner.done)
                run_for(self._dongle, WATCH_S)
            finally:
                leave.set()
            run_until(self._dongle, lambda: all(watcher.done() for watcher in watchers))
        for person in owner, *watchers:
            person.result()

    def call(self, path: str, body: Mapping[str, object] | None = None) -> None:
        method, data = ("GET", None) if body is None else ("PUT", json.dumps(body).encode())
        port, timeout = self._dongle.port(80), patience.stretched(ANSWER_S)
        try:
            with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=timeout)) as connection:
                with self._dongle.locked():  # or a busy host would make this a client that is too slow
                    connection.request(method, path, data, LOGIN)
                response = connection.getresponse()
                code, answer = response.status, response.read()
        except (OSError, http.client.HTTPException):
            code = 0
        self.answers.append((f"{method} {path.partition('?')[0]}", code))
        if path == "/api/status" and code == 200:
            status = json.loads(answer)
            self._troubled_parts |= {part: f"failed: {why}" for part, (_, why) in status["failures"].items()}
            self._troubled_parts |= {part: "was left out" for part in status["left_out"]}

    def problems(self) -> list[str]:
        """All that they have seen go wrong."""
        refused = Counter(answer for answer in self.answers if answer[1] != 200)
        return [
            *(f"{call} gave {code or 'no answer'} ({count} x)" for (call, code), count in refused.items()),
            *(f"{part} {trouble}" for part, trouble in self._troubled_parts.items()),
        ]

    def _watch(self, leave: threading.Event) -> None:
        span = f"?from={self._midnight}&to={self._midnight + 2 * DAY_S}"
        history = f"/api/days{span}", f"/api/quarters{span}&detail=1", f"/api/prices{span}"
        for path in "/", "/languages/nl.json", "/api/access", *history:
            self.call(path)
        while not leave.is_set():
            for path in POLLED:
                self.call(path)
            again = self._dongle.seconds + 1
            while self._dongle.seconds < again and not leave.is_set():
                leave.wait(0.005)

    def _change(self, zone: str) -> None:
        self.call("/api/form")
        self.call("/api/contracts", {"from": f"{self._dongle.now:%Y-%m}-01", **CONTRACT})
        self.call("/api/prices", {"start": self._midnight, "step": 900, "currency": "EUR", "per_kwh": PRICES})
        self.call("/api/settings", {"time.zone": zone})


def run_until(dongle: Simulator, done: Callable[[], bool], most_s: float = math.inf) -> bool:
    """In small steps, so that the clock does not run away from people and brokers in real time."""
    end = dongle.seconds + most_s
    while not (is_done := done()) and dongle.seconds < end:
        run_for(dongle, STEP_S)
    return is_done
