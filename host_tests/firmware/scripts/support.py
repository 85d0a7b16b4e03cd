"""A dongle with scripts, a meter that a test steers, and a web server for the scripts to call."""

import itertools
import re
import textwrap
import threading
from datetime import timedelta
from http.client import HTTPException
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from host_tests.support.system import ROOT
from p1dongle import syntax
from p1dongle.sim.meters.ascii import sign
from p1dongle.sim.meters.base import P1_LINE
from p1dongle.sim.meters.household import ZONE

RUNNING = {"state": "running", "problem": ""}


class Steered:
    """A meter that says what its attributes are. Its water runs at `litres_an_hour`."""

    line = P1_LINE

    def __init__(self, watts=300, every_s=1):
        self.watts, self.amps, self.litres_an_hour, self.every_s = watts, 1, 0, every_s

    def messages(self, start):
        wh, litres = 16_384_001, 5000
        for seconds in itertools.count(0, self.every_s):
            now = (start + timedelta(seconds=seconds)).astimezone(ZONE)
            stamp = f"{now:%y%m%d%H%M%S}{'S' if now.dst() else 'W'}"
            lines = [
                *("/XMX5", "", f"0-0:1.0.0({stamp})", "0-0:96.1.1(4531)", f"1-0:1.8.0({wh / 1000:.3f}*kWh)"),
                f"1-0:1.7.0({max(self.watts, 0) / 1000:.3f}*kW)",
                f"1-0:2.7.0({max(-self.watts, 0) / 1000:.3f}*kW)",
                f"1-0:51.7.0({self.amps:.2f}*A)",
                *("0-1:24.1.0(007)", "0-1:96.1.0(5731)", f"0-1:24.2.1({stamp})({litres / 1000:.3f}*m3)", "!"),
            ]
            yield seconds, sign("\r\n".join(lines).encode())
            wh += max(self.watts, 0) * self.every_s / 3600
            litres += self.litres_an_hour * self.every_s / 3600


class Scripts:
    """The scripts of one simulated dongle, as its owner sees them."""

    def __init__(self, device):
        self.device = device

    def put(self, name, source):
        """Returns the script's first report."""
        body = textwrap.dedent(source).lstrip("\n").encode()
        answer = self.device.request("PUT", f"/api/scripts/{name}", body, password=True)
        assert answer.status == 200, answer
        return self.device.wait_for(lambda: self.reports().get(name), f"{name} to start")

    def remove(self, name):
        assert self.device.request("DELETE", f"/api/scripts/{name}", password=True).status == 200

    def reports(self):
        try:
            answer = self.device.get("/api/status")
        except (OSError, HTTPException):  # it restarts
            return {}
        return answer.json()["scripts"] if answer.status == 200 else {}

    def wait_until_stopped(self, name):
        def stopped():
            report = self.reports().get(name, RUNNING)
            return report != RUNNING and report

        return self.device.wait_for(stopped, f"{name} to stop")

    def printed(self, label):
        """The value of each `print(label, repr(value))` so far."""
        return [syntax.literal(text) for text in re.findall(rf"^{label} (.*?)\r?\n", self.device.log, re.M)]

    def wait_for_print(self, label, count=1):
        self.device.wait_for(lambda: len(self.printed(label)) >= count, f"a script to print {label}")
        return self.printed(label)[count - 1]

    def wait_for_pin(self, gpio, level):
        self.device.wait_for(lambda: self.device.driven(gpio) == level, f"GPIO{gpio} at {level}")


def example(name, **constants):
    """With other constants at its top, as a maker would change them."""
    source = (ROOT / "examples" / f"{name}.py").read_text()
    for key, value in constants.items():
        source, count = re.subn(rf"^{key} = .*", lambda _: f"{key} = {value!r}", source, flags=re.M)  # noqa: B023
        assert count == 1, key
    return source


class Call(NamedTuple):
    method: str
    path: str
    headers: dict
    body: bytes


class Peer(ThreadingHTTPServer):
    """Notes each call. `answer` is the bytes to reply with, or a function of the handler that writes them."""

    daemon_threads = True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.calls, self.answer = [], b"HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n"
        self.address = f"127.0.0.1:{self.server_port}"
        self.closing = threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self.closing.set()
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.calls.append(Call(self.command, self.path, dict(self.headers), body))
        answer = self.server.answer
        answer(self) if callable(answer) else self.wfile.write(answer)

    do_POST = do_PUT = do_GET
