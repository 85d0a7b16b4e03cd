"""A dongle's HTTP API, as far as the commands need it."""

import base64
import http.client
import json
import select
import socket
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any
from urllib.parse import urlsplit

from p1dongle.errors import UserError

ANSWER_S = 15
# On a weak supply a dongle takes 1,000 bytes a second, after more than a minute of clearing its slot.
TRANSFER_SILENCE_S = 240
PIECE = 1024
SEND_BUFFER = 8192  # small, so that progress is what the dongle has taken
LONGEST_ANSWER = 1 << 16
LONGEST_DOWNLOAD = 1 << 22


class Unreachable(UserError):
    """No answer, or one that broke off."""


class Unconfirmed(Unreachable):
    """No answer to a body that was sent whole, so the dongle may have acted on it."""


class WrongPassword(UserError):
    """Another password may do."""


class Busy(UserError):
    """A refusal that may not last."""


class Missing(UserError):
    """The firmware has no such call."""


REFUSALS: dict[int, type[UserError]] = {401: WrongPassword, 404: Missing}


class Remote:
    def __init__(self, host: str) -> None:
        try:
            address = urlsplit(host if "://" in host else "http://" + host)
            self._host, self._port = address.hostname or "", address.port or 80
            valid = address.scheme == "http" and self._host.encode("idna") and " " not in self._host
        except ValueError:
            valid = False
        if not valid or address.username is not None:
            raise UserError("HOST is a name or an address, such as p1dongle-a1b2c3.local or 192.168.1.50")
        self.name = address.netloc
        self.address = (self._host.removesuffix("."), self._port)  # the same for every spelling
        self.password = ""

    def get(self, path: str) -> dict[str, Any]:
        return self._call("GET", path, b"", lambda count: None)

    def post(self, path: str, body: bytes, advance: Callable[[int], None]) -> dict[str, Any]:
        return self._call("POST", path, body, advance)

    def put(self, path: str, body: bytes) -> dict[str, Any]:
        return self._call("PUT", path, body, lambda count: None)

    def delete(self, path: str) -> dict[str, Any]:
        return self._call("DELETE", path, b"", lambda count: None)

    def download(self, path: str, advance: Callable[[int], None]) -> bytes:
        """An answer that breaks off counts as none."""
        data = b""
        with self._exchange("GET", path, b"", advance, TRANSFER_SILENCE_S) as response:
            if response.status != 200:
                self._understand(response.status, response.read(LONGEST_ANSWER))
            while len(data) < LONGEST_DOWNLOAD and (piece := response.read(PIECE)):
                data += piece
                advance(len(piece))
        return data

    def _call(self, method: str, path: str, body: bytes, advance: Callable[[int], None]) -> dict[str, Any]:
        with self._exchange(method, path, body, advance, ANSWER_S) as response:
            return self._understand(response.status, response.read(LONGEST_ANSWER))

    @contextmanager
    def _exchange(
        self, method: str, path: str, body: bytes, advance: Callable[[int], None], patience: float
    ) -> Iterator[http.client.HTTPResponse]:
        headers = {"Content-Length": str(len(body))} if body else {}
        if self.password:
            headers["Authorization"] = "Basic " + base64.b64encode(f"admin:{self.password}".encode()).decode()
        is_sent = False
        try:
            with closing(http.client.HTTPConnection(self._host, self._port, timeout=patience)) as connection:
                connection.request(method, path, headers=headers)
                if body:
                    is_sent = _send(connection.sock, body, advance)
                yield connection.getresponse()
        except (OSError, http.client.HTTPException) as error:
            kind = Unconfirmed if is_sent else Unreachable
            raise kind(
                f"no answer from {self.name} ({getattr(error, 'strerror', None) or error}). "
                "Check that the dongle is on and on this network, or try its IP address"
            ) from None

    def _understand(self, status: int, text: bytes) -> dict[str, Any]:
        try:
            answer = json.loads(text)
        except ValueError:
            answer = None
        if not isinstance(answer, dict) or (status != 200 and "error" not in answer):
            raise Unreachable(f"{self.name} does not answer like a p1dongle (HTTP {status})")
        if str(answer.get("error")).startswith("unknown host name"):
            raise UserError(f"the dongle does not know the name {self._host}; use its IP address")
        if status != 200:
            kind = Busy if status >= 500 else REFUSALS.get(status, UserError)
            raise kind(f"the dongle refused: {answer['error']}")
        return answer


def _send(sock: socket.socket, body: bytes, advance: Callable[[int], None]) -> bool:
    """Returns whether all was sent. Stops once the dongle answers, which before the end is a refusal."""
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER)
    sock.settimeout(TRANSFER_SILENCE_S)
    sent = 0
    with suppress(ConnectionError):  # the refusal may be there to read all the same
        while sent < len(body):
            readable, writable, _ = select.select([sock], [sock], [], TRANSFER_SILENCE_S)
            if readable:
                break
            if not writable:
                raise TimeoutError("timed out")
            count = sock.send(body[sent : sent + PIECE])
            sent += count
            advance(count)
    return sent == len(body)
