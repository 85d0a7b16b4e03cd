"""network.PPP, after ports/esp32/network_ppp.c. No frames cross the UART: the peer only says
whether it is in data mode, and sockets then use the host's network."""

from p1dongle.sim.esp32 import costs
from p1dongle.sim.esp32.api import Errno, Exposed, os_error
from p1dongle.sim.esp32.stack import Stack
from p1dongle.sim.esp32.uart import UART

INACTIVE, CONNECTING, CONNECTED = 0, 3, 4
CONNECTION_LOST, AUTHENTICATION_FAILED = -6, -7
CHECK_S = 0.5
GIVE_UP_S = 60  # ten unanswered configure requests


class PPP(Exposed):
    API = "connect disconnect isconnected status ifconfig poll"
    SEC_NONE, SEC_PAP, SEC_CHAP = 0, 1, 2

    def __init__(self, stack: Stack, uart: UART) -> None:
        self._stack, chip = stack, stack.chip
        if not isinstance(uart, UART):
            raise OSError("stream operation not supported")
        if uart.has_ppp:
            raise RuntimeError("a second PPP on one UART: on an ESP32, collecting the first would deafen it")
        uart.has_ppp = True
        self._chip, self._uart = chip, uart
        self._state = INACTIVE
        self._login: tuple[str | None, str | None] = (None, None)
        self._turn = 0

    def connect(self, *, security: int = SEC_NONE, user: str | None = None, key: str | None = None) -> None:
        if self._state > INACTIVE:
            raise os_error(Errno.EALREADY)
        if security not in (self.SEC_NONE, self.SEC_PAP, self.SEC_CHAP):
            raise ValueError("invalid auth")
        if security and (user is None or key is None):
            raise TypeError("can't convert 'NoneType' object to str implicitly")
        self._stack.start()
        if not self._chip.heap.take_once("PPP", costs.PPP):
            raise OSError("pppos_create failed")
        self._login = (user, key) if security else (None, None)
        self._stack.default = self._stack.ppp
        self._enter(CONNECTING)

    def disconnect(self) -> None:
        if self._state > INACTIVE:
            if peer := self._chip.world.peer:
                peer.ppp_closed()
            self._enter(INACTIVE)

    def isconnected(self) -> bool:
        return self._state == CONNECTED

    def status(self) -> int:
        return self._state

    def ifconfig(self) -> tuple[str | None, ...]:
        return self._stack.ppp.addresses if self._state == CONNECTED else (None,) * 4

    def poll(self) -> int:
        return 0 if self._state > INACTIVE else -Errno.EPERM

    def _enter(self, state: int) -> None:
        self._state = state
        self._turn += 1
        self._uart.any()
        self._uart.taken = state > INACTIVE
        self._stack.set_up(self._stack.ppp, state == CONNECTED)
        if state > INACTIVE:
            self._check_later(self._turn, 0)

    def _check_later(self, turn: int, waited: float) -> None:
        self._chip.after(CHECK_S, lambda: self._check(waited + CHECK_S) if turn == self._turn else None)

    def _check(self, waited: float) -> None:
        peer = self._chip.world.peer
        online = bool(peer and peer.online and self._uart.line == peer.line)
        if self._state == CONNECTED:
            if peer and peer.terminated:
                return self._enter(CONNECTION_LOST)
            self._stack.set_silent(self._stack.ppp, not online)  # no echo requests: it cannot tell
        elif peer and online:
            return self._enter(CONNECTED if peer.ppp_login(*self._login) else AUTHENTICATION_FAILED)
        elif waited >= GIVE_UP_S:
            return self._enter(CONNECTION_LOST)
        self._check_later(self._turn, waited)
