"""The web server: shares three places among its clients, guards every request, and serves the readings.

Only what the dashboard polls stays in memory. The rest is borrowed for one request at a time.
"""

import asyncio
import socket

from micropython import const

from firmware.part import Part
from firmware.runtime.lazy import borrow
from firmware.runtime.log import explain, log
from firmware.runtime.memory import has_room, is_lack_of_memory, system_free
from firmware.runtime.waiting import arrival
from firmware.web.access import check_password
from firmware.web.request import Refusal, Request

if False:  # types only
    from firmware.hub import Hub

_PORT = const(80)
_PLACES = const(3)  # of the ten sockets that an ESP32 has
_ROOM = const(13_000)  # with less of Python's heap free, clients are served one at a time
_SYSTEM_ROOM = const(24_000)  # likewise: the system's reserve, and a full window of packets
_BACKLOG = const(6)  # lwIP resets what its accept queue cannot hold; beyond the backlog, clients retry
_PAUSE_MS = const(50)
# Where mDNS and routers put the dongle's name.
_HOME_DOMAINS = ("", "local", "fritz.box", "lan", "home", "home.arpa", "internal", "localdomain")


class Server(Part):
    def __init__(self, hub: "Hub") -> None:
        super().__init__(hub)
        self._requests: "list[Request]" = []

    async def run(self) -> None:
        listener = socket.socket()
        try:
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            listener.bind(("0.0.0.0", _PORT))
            listener.listen(_BACKLOG)
            listener.setblocking(False)
            while True:
                await arrival(listener)
                await self._await_a_place()
                try:
                    sock, address = listener.accept()
                except OSError:  # it has left again, or no socket is free
                    await asyncio.sleep_ms(_PAUSE_MS)
                    continue
                self._admit(Request(self.hub, sock, address[0]))
        finally:
            listener.close()

    def _admit(self, request: Request) -> None:
        asyncio.create_task(self._attend(request))
        self._requests.append(request)

    def _has_a_place(self) -> bool:
        """The first client is always served, or nobody could undo the settings that left no room."""
        taken = len(self._requests)
        return not taken or taken < _PLACES and system_free() >= _SYSTEM_ROOM and has_room(_ROOM)

    async def _await_a_place(self) -> None:
        while not self._has_a_place():
            self._set_crowded(True)
            await self.sleep()  # until a request ends
        self._set_crowded(False)

    def _set_crowded(self, crowded: bool) -> None:
        for request in self._requests:
            request.crowded = crowded

    async def _attend(self, request: Request) -> None:
        try:
            request.socket.setblocking(False)
            try:
                await request.read_head()
                await self._route(request)
            except Exception as error:
                if request.answered:
                    await request.break_off()
                elif request.method or request.unread:  # browsers also open connections that they never use
                    await self._refuse(request, error)
        except Exception:
            pass  # the client has left or stalled, or not even a refusal fits in memory
        finally:
            self._requests.remove(request)
            self.wake()
            request.socket.close()

    async def _refuse(self, request: Request, error: Exception) -> None:
        request.unread = b""
        if isinstance(error, Refusal):
            status, sentence, extra = error.args
        elif is_lack_of_memory(error):
            status, sentence, extra = 503, "short of memory", "Retry-After: 1\r\n"
        elif isinstance(error, (ValueError, EOFError)):
            status, sentence, extra = 400, str(error) or "the request is garbled or cut short", ""
        else:
            status, sentence, extra = 500, explain(error), ""
            log("web", sentence)
        await request.send_json({"error": sentence}, status, extra)
        if status != 408:
            await request.linger()

    async def _route(self, request: Request) -> None:
        hub, path = self.hub, request.path
        if not self._is_our_host(request.headers.get("host", "localhost")):
            return await borrow("firmware.web.public").refuse_host(request)
        if _is_cross_site(request):
            raise Refusal(403, "cross-site requests are refused", "")
        part = None
        for job in hub.jobs:
            if job.part and path in job.part.routes:
                part = job.part
        other = not part and path != "/api/reading" and path != "/api/status"
        is_call = other and (path == "/metrics" or path.startswith("/api/") and path != "/api/access")
        writes = request.method != "GET" and request.method != "HEAD"
        if is_call or part and writes:
            return await borrow("firmware.web.admin").serve(request)
        if writes:
            raise Refusal(405, "use GET", "Allow: GET, HEAD\r\n")
        if other:
            return await borrow("firmware.web.public").serve(request)
        if self.settings["admin.guard_readings"]:
            await check_password(request)
        if part:
            kind, pieces = part.serve(path, request.arguments())
            attach = "Content-Disposition: attachment\r\n" if "csv" in kind else ""
            await request.send(200, kind, pieces, attach)
        elif path == "/api/status":
            await request.send_json(hub.status())
        else:
            await self._send_reading(request)

    async def _send_reading(self, request: Request) -> None:
        pieces, age, oldest = self.hub.json, self.hub.age() or 0, request.arguments().get("max_age")
        if oldest is not None and not oldest.isdigit():
            raise ValueError("max_age is a whole number of seconds")
        if not pieces or oldest and age > int(oldest, 10):
            sentence = "the last reading is %d s old" % age if pieces else "no reading yet"
            raise Refusal(503, sentence, "Retry-After: 1\r\n")
        await request.send(200, "application/json", pieces, "Age: %d\r\n" % age, sum(map(len, pieces)))

    def _is_our_host(self, host: str) -> bool:
        """Any other name may be a foreign site's, which its DNS now points at this address."""
        name = host.partition(":")[0].lower().rstrip(".")
        first, _, domain = name.partition(".")
        if first == self.hub.name and domain in _HOME_DOMAINS:
            return True
        ours = ("localhost", self.settings["admin.hostname"].lower())
        return name.startswith("[") or name.replace(".", "").isdigit() or name != "" and name in ours


def _is_cross_site(request: Request) -> bool:
    """Browsers send Sec-Fetch-Site only to secure addresses, so Origin and Referer count too."""
    headers = request.headers
    source = headers.get("origin")
    if request.path != "/":  # the page holds no data, and links may lead to it
        if headers.get("sec-fetch-site", "none") not in ("none", "same-origin"):
            return True
        source = headers.get("referer") if source is None else source
    return source is not None and source.partition("://")[2].partition("/")[0] != headers.get("host")
