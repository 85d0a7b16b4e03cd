"""A stand-in for the price services and for dongles, on loopback. No test calls a live service."""

import json
import threading
from datetime import date, datetime
from decimal import Decimal
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit
from zoneinfo import ZoneInfo

import pytest

from p1dongle import cli
from p1dongle.prices import courier, sources

CET = ZoneInfo("Europe/Oslo")


class Clock:
    """In place of the `time` module: sleeping takes no time, and ends the run at `until`."""

    def __init__(self):
        self.set("2026-12-21T14:00")

    def set(self, now, until=None):
        self.now = datetime.fromisoformat(now).replace(tzinfo=CET).timestamp()
        self.until = datetime.fromisoformat(until or "2099-01-01").replace(tzinfo=CET).timestamp()

    def time(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds
        if self.now > self.until:
            raise KeyboardInterrupt


class Market:
    """Answers as both sources do, and takes uploads as a dongle does."""

    def __init__(self, clock):
        self.clock = clock
        self.step = 900
        self.published_s = 13 * 3600  # into the day before
        self.answers = []  # (status, headers, body) to give in place of the next ones
        self.refusals = 0  # of the next uploads
        self.asked, self.uploaded = [], {}

    @staticmethod
    def per_mwh(start):
        return Decimal(start // 900 % 97 * 317 - 4000) / 100

    def starts(self, first, last):
        starts = []
        for day in map(date.fromordinal, range(first.toordinal(), last.toordinal() + 1)):
            begin, end = (
                int(datetime.fromordinal(day.toordinal() + days).replace(tzinfo=CET).timestamp())
                for days in (0, 1)
            )
            if self.clock.now >= begin - 86400 + self.published_s:
                starts += range(begin, end, self.step)
        return starts

    def get(self, address):
        self.asked.append((datetime.fromtimestamp(self.clock.now, CET), address))
        if self.answers:
            return self.answers.pop(0)
        path, query = urlsplit(address)[2:4]
        if path == "/price":
            starts = self.starts(*(date.fromisoformat(parse_qs(query)[key][0]) for key in ("start", "end")))
            body = {
                "unix_seconds": starts,
                "price": [float(self.per_mwh(start)) for start in starts],
                "unit": "EUR / MWh",
                "license_info": "CC BY 4.0, says the mock",
                "deprecated": False,
            }
        else:
            day = date.fromisoformat(path.removeprefix("/api/v1/prices/")[:10].replace("/", "-"))
            starts = self.starts(day, day)
            body = [
                {
                    "NOK_per_kWh": float(self.per_mwh(start) / 100),
                    "EUR_per_kWh": float(self.per_mwh(start) / 1000),
                    "time_start": datetime.fromtimestamp(start, CET).isoformat(),
                    "time_end": "2000-01-01T00:00:00+01:00",
                }
                for start in starts
            ]
        return (200, {}, json.dumps(body).encode()) if starts else (404, {}, b"<html>Not yet</html>")

    def put(self, text):
        if self.refusals:
            self.refusals -= 1
            return 503, {}, b'{"error": "busy with another change"}'
        body = json.loads(text, parse_float=Decimal)
        self.currency = body["currency"]
        for index, price in enumerate(body["per_kwh"]):
            self.uploaded[body["start"] + index * body["step"]] = price
        return 200, {}, b"{}"


@pytest.fixture
def market(monkeypatch):
    mock = Market(Clock())

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.answer(*mock.get(self.path))

        def do_PUT(self):
            self.answer(*mock.put(self.rfile.read(int(self.headers["Content-Length"]))))

        def answer(self, status, headers, body):
            self.send_response(status)
            for header in ({"Content-Length": len(body)} | headers).items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("signal.signal", lambda *_: None)
    for module in courier, sources:
        monkeypatch.setattr(module, "time", mock.clock)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
        mock.host = f"127.0.0.1:{server.server_port}"
        mock.run = lambda *words: cli.main(
            ["prices", "--url", f"http://{mock.host}", "--password", "simulator", *words]
        )
        yield mock
        server.shutdown()
