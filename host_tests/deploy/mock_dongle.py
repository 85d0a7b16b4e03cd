"""As much of a dongle's HTTP API as `p1dongle update` uses, on loopback."""

import base64
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

from p1dongle import build
from p1dongle.sim.install import PASSWORD


class MockDongle(HTTPServer):
    """Runs version 1.0 until it takes an update.

    `before` and `after` change its status. `refusal` answers the upload and `later` the requests after it,
    each with an HTTP status and an error. With `confirms` off, it takes the upload and hangs up.
    """

    def __init__(
        self, arch="rv32imc", password=PASSWORD, before=(), after=(), refusal=None, later=None, confirms=True
    ):
        super().__init__(("127.0.0.1", 0), Handler)
        self.host = f"127.0.0.1:{self.server_port}"
        mpy = build.MPY_VERSION | build.MPY_SUB_VERSION << 8 | build.ARCHITECTURES.index(arch) << 10
        self.status = {"version": "1.0", "boot": 1, "mpy": mpy, "update": "installed"} | dict(before)
        self.after = {"version": "2.0", "boot": 2, "update": "installed"} | dict(after)
        self.password, self.refusal, self.later, self.confirms = password, refusal, later, confirms
        self.paths, self.guesses, self.taken = [], [], []
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        dongle = self.server
        dongle.paths.append(self.path)
        if dongle.taken and dongle.later:
            self.refuse(*dongle.later)
        elif self.path == "/api/access":
            self.answer(200, {"name": "p1dongle-a1b2c3", "password_set": True})
        else:
            self.answer(200, dongle.status)

    def do_POST(self):
        dongle = self.server
        dongle.paths.append(self.path)
        body = self.rfile.read(int(self.headers["Content-Length"]))
        login = base64.b64decode(self.headers["Authorization"].removeprefix("Basic ")).decode()
        dongle.guesses.append(login.removeprefix("admin:"))
        if dongle.refusal:
            self.refuse(*dongle.refusal)
        elif dongle.guesses[-1] != dongle.password:
            self.refuse(401, "wrong password")
        else:
            dongle.taken.append(body)
            dongle.status |= dongle.after
            if dongle.confirms:
                self.answer(200, {"restarting": True})

    def refuse(self, status, error):
        self.answer(status, {"error": error})

    def answer(self, status, body):
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *_):
        pass
