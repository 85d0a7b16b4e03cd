"""A TCP socket with lwIP's small buffers, in front of a real one."""

import errno
import socket
from selectors import EVENT_READ, EVENT_WRITE

from p1dongle.sim.esp32.api import Blocking, Errno, os_error
from p1dongle.sim.esp32.sockets import READABLE, REPLY_GRACE_S, WRITABLE, Socket
from p1dongle.sim.esp32.stack import LEASE, SUBNET, Stack

BUFFER = 5760  # for sending, and the receive window
KERNEL_BUFFER = 16384  # less than this makes loopback stall on delayed acknowledgements
CONNECT_GIVE_UP_S = 18
LATER_WRITE_GRACE_S = 0.05  # for a peer that has not answered the earlier writes either
EISCONN = 127
HTTP_PORT = 80


class Tcp(Socket):
    def __init__(self, stack: Stack) -> None:
        super().__init__(stack)
        self.state = "new"  # then "listening", or "connecting", "open" and perhaps "broken"
        self.cut = False  # half-open: nothing passes, and neither side is told
        self._incoming = self._pending = self._ended = self._unanswered = False
        self._error = 0
        self._peer = ("0.0.0.0", 0)
        self._received, self._unsent = bytearray(), bytearray()
        self.settle()

    @property
    def _carries(self) -> bool:
        link = self.link
        if not link or link.silent or self.cut or self.stack.starved:
            return False
        return self._incoming or self.world.internet

    def readiness(self) -> int:
        if self.state == "open":
            return READABLE * bool(self._received or self._ended) | WRITABLE * (
                len(self._unsent) < BUFFER // 2
            )
        if self.state == "listening":
            return READABLE * (self._pending and self.stack.way_in() is not None)
        return 0 if self.state == "connecting" else READABLE | WRITABLE  # either then fails

    def interest(self) -> int:
        if self.state == "listening":
            return EVENT_READ * (not self._pending)
        if not self._carries:
            return 0
        if self.state == "connecting":
            return EVENT_WRITE
        return EVENT_READ * (len(self._received) < BUFFER and not self._ended) | EVENT_WRITE * bool(
            self._unsent
        )

    def on_event(self, events: int) -> None:
        assert self.real
        if self.state == "listening":
            self._pending = True
            if self.port == HTTP_PORT:
                self.stack.web_clients.add(self)
        elif self.state == "connecting":
            self.peer_answered()
            self.state = "open"
            if self.real.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
                self._break(Errno.ECONNRESET)  # lwIP's word for a refusal
        else:
            self._transfer(events)
        self.settle()

    def _transfer(self, events: int) -> None:
        assert self.real
        try:
            if events & EVENT_READ:
                data = self.real.recv(BUFFER - len(self._received))
                self._received += data
                self._ended, self._unanswered = not data, False
                self.peer_answered()
                if data and self._incoming:
                    self.await_peer()  # the rest of the request, until the firmware replies
            if events & EVENT_WRITE:
                sent = self.real.send(self._unsent)
                del self._unsent[:sent]
                self.world.bytes_sent[self.link.name if self.link else ""] += sent
        except BlockingIOError:
            pass
        except OSError:
            self._break(Errno.ECONNRESET)

    def _break(self, error: int) -> None:
        self.state, self._error = "broken", error
        if real := self.release():
            self.world.ports.forget(real)
            if self._carries:
                self.world.ports.reset_forgotten()

    def abort(self) -> None:
        self.cut = True
        if self.state in ("connecting", "open"):
            self._break(Errno.ECONNABORTED)

    def _raise_error(self) -> None:
        error, self._error = self._error, 0
        raise os_error(error or Errno.ENOTCONN)

    def listen(self, backlog: int = 2) -> None:
        self.real = self.world.ports.listen("tcp", self.port or 0)
        self.state = "listening"
        self.settle()

    def accept(self) -> Blocking[tuple["Tcp", tuple[str, int]]]:
        if self.state != "listening":
            raise os_error(Errno.EINVAL)
        yield from self.wait(lambda: self.readiness() & READABLE)
        assert self.real
        self._pending = False
        self.stack.web_clients.discard(self)
        self.settle()
        try:
            real, (host, port) = self.real.accept()
        except OSError:
            raise os_error(Errno.ECONNABORTED) from None
        try:
            client = Tcp(self.stack)
        except OSError:
            real.close()
            raise
        client.link, client.state, client._incoming = self.stack.way_in(), "open", True
        client._peer = (self.stack.phone_address if client.link is self.stack.access_point else host, port)
        client._adopt(real)
        if self.port == HTTP_PORT:
            self.stack.web_clients.add(client)
        return self.stack.chip.register(client), client._peer

    def connect(self, address: tuple[str, int]) -> Blocking[None]:
        host, port = address
        self._peer = ((yield from self.stack.resolve(host, port)), port)
        if self.state != "new":
            raise os_error(Errno.EALREADY if self.state == "connecting" else EISCONN)
        self.link = self.stack.route()
        if self.link is None:
            raise os_error(Errno.EHOSTUNREACH)
        self.state = "connecting"
        self.stack.chip.after(CONNECT_GIVE_UP_S, self._give_up)
        if self._peer[0].startswith(SUBNET) and self._peer[0] != LEASE[0]:  # which stands for the host
            if self._peer[0] in self.world.neighbours and not self.link.silent:
                self._break(Errno.ECONNRESET)
        elif self._carries and self.world.may_reach(self._peer[0]):
            real = socket.socket()
            self._adopt(real)
            if real.connect_ex(self._peer) not in (0, errno.EINPROGRESS):
                self._break(Errno.ECONNRESET)
        self.settle()
        if self._timeout == 0:
            raise os_error(Errno.EINPROGRESS)
        yield from self.wait(lambda: self.state != "connecting")
        if self.state == "broken":
            self._raise_error()

    def _give_up(self) -> None:
        if self.state == "connecting" and not self.closed:
            self._break(Errno.ECONNABORTED)
            self.settle()

    def _adopt(self, real: socket.socket) -> None:
        real.setblocking(False)
        real.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        real.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, KERNEL_BUFFER)
        self.real = real
        self.await_peer()
        self.settle()

    def receive(self, size: int, peek: bool) -> tuple[bytes, tuple[str, int]]:
        if self.state != "open" and not self._received:
            self._raise_error()
        data = bytes(self._received[:size])
        if not peek:
            del self._received[:size]
        return data, self._peer

    def send(self, data: bytes | str) -> Blocking[int]:
        data = data.encode() if isinstance(data, str) else data
        done = 0
        while done < len(data):
            try:
                yield from self.wait(lambda: self.state != "connecting" and len(self._unsent) < BUFFER)
            except OSError:
                if done:
                    break
                raise
            if self.state != "open":
                self._raise_error()
            piece = data[done : done + BUFFER - len(self._unsent)]
            self.check_room_to_send(len(self._unsent) + len(piece))
            self._unsent += piece
            done += len(piece)
            self._flush()
        return done

    def _flush(self) -> None:
        if self._carries:
            self._transfer(EVENT_WRITE)
            if self._incoming and not self._unsent:
                self.peer_answered()
            elif self.state == "open":
                self.await_peer(LATER_WRITE_GRACE_S if self._unanswered else REPLY_GRACE_S)
                self._unanswered = True
        self.settle()

    def sendall(self, data: bytes | str) -> Blocking[None]:
        data = data.encode() if isinstance(data, str) else data
        if (yield from self.send(data)) < len(data):
            raise os_error(Errno.ETIMEDOUT)

    def write(self, data: bytes) -> Blocking[int | None]:
        try:
            return (yield from self.send(data))
        except OSError as error:
            if error.errno == Errno.EAGAIN:
                return None
            raise

    def close(self) -> None:
        self.stack.web_clients.discard(self)
        real = self.release()
        if real and self.state == "listening":
            self.world.ports.unlisten("tcp", self.port or 0, real)
        elif real and not self._carries:
            self.world.ports.forget(real, for_good=self.cut)
        elif real:
            self.world.ports.finish(real, bytes(self._unsent))
        super().close()
