"""A board's raw REPL, through mpremote: getting hold of it whatever runs there, and its files."""

import base64
import hashlib
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from esptool.reset import HardReset
from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport

from p1dongle.deploy import ports
from p1dongle.errors import UserError

PATIENCE_S = 15  # for the first prompt
RESET_AFTER_S = 5  # of those, before the reset line is tried on a program that ignores Ctrl-C
FRESH_STARTS = 3  # of that patience, after a prompt that was lost again
POLL_S = 0.1
KNOCK_S = 0.5
BOOT_S = 3
CATCH_S = 1.5  # from a reset to boot.py
CATCH_EVERY_S = 0.01
ANSWER_S = 20
PIECE = 1536
TRIES = 5  # for each piece
RESET = "import machine, time; time.sleep_ms(100); machine.reset()"
RAW_BANNER = b"raw REPL; CTRL-B to exit\r\n"
LEFT_THE_BUS: tuple[type[Exception], ...] = (*ports.GONE, UserError)
LOST: tuple[type[Exception], ...] = (TransportError, *ports.GONE, SyntaxError, ValueError)  # or garbled

# A watchdog cannot be stopped, not even by a soft reset, but it can be given an hour.
CALM_WATCHDOG = """\
import os
if os.uname().sysname == "esp32":
    import machine
    machine.WDT(timeout=3600000).feed()
"""
HELPERS = """\
import os, sys
from binascii import a2b_base64, crc32
def _put(text, checksum):
    data = a2b_base64(text)
    if crc32(data) != checksum:
        raise ValueError("a piece arrived damaged")
    _file.write(data)
def _names(path):
    try:
        return os.listdir(path)
    except OSError:
        return []
def _remove(path):
    if os.stat(path)[0] & 0x4000:
        for name in os.listdir(path):
            _remove(path + "/" + name)
        os.rmdir(path)
    else:
        os.remove(path)
"""


class NoPrompt(UserError):
    """The port opened, but no MicroPython answered on it."""


class Board:
    def __init__(self, transport: SerialTransport) -> None:
        self._transport = transport
        self.was_restarted = False

    def run(self, code: str) -> None:
        output, complaint = self._transport.exec_raw(code, timeout=ANSWER_S)
        if complaint:
            raise TransportExecError(output, complaint.decode(errors="replace"))

    def value(self, expression: str) -> Any:
        return self._transport.eval(expression)

    def names(self, folder: str) -> list[str]:
        """Nothing, if there is no such folder."""
        return self.value(f"_names({folder!r})")

    def exists(self, path: str) -> bool:
        folder, _, name = path.rpartition("/")
        return name in self.names(folder or "/")

    def read(self, path: str) -> bytes | None:
        return bytes(self._transport.fs_readfile(path, PIECE)) if self.exists(path) else None

    def remove(self, path: str) -> None:
        """A file or a tree, if it is there. A slot goes package by package, to keep each wait short."""
        for name in self.names(path):
            self.run(f"_remove({path + '/' + name!r})")
        if self.exists(path):
            self.run(f"_remove({path!r})")

    def write(self, path: str, data: bytes, advance: Callable[[int], None] = lambda count: None) -> None:
        """Write and verify. mpremote's own copy sends escapes, which take twice as long as base64."""
        self.run(f"_file = open({path!r}, 'wb')")
        for start in range(0, len(data), PIECE):
            piece = data[start : start + PIECE]
            self._put(path, piece)
            advance(len(piece))
        self.run("_file.close()")
        if self._transport.fs_hashfile(path, "sha256") != hashlib.sha256(data).digest():
            raise _damaged(path)

    def _put(self, path: str, piece: bytes) -> None:
        """A serial line now and then loses a byte. The board checks a piece before it writes any of it."""
        for _ in range(TRIES):
            try:
                return self.run(f"_put({base64.b64encode(piece)!r}, {zlib.crc32(piece)})")
            except TransportExecError as error:
                if "OSError" in error.error_output or "MemoryError" in error.error_output:
                    raise
        raise _damaged(path)

    def restart(self, seconds: float, until: str | None = None) -> str:
        """The last thing to do. Gives what the board prints in that time, or up to that text."""
        self._transport.exec_raw_no_follow(RESET)
        self.was_restarted = True
        heard, end = "", time.monotonic() + seconds
        try:
            self._transport.serial.timeout = POLL_S
            while time.monotonic() < end and not (until and until in heard):
                heard += self._transport.serial.read(PIECE).decode(errors="replace")
        except ports.GONE:  # a chip's own USB leaves the bus
            time.sleep(0 if until else max(end - time.monotonic(), 0))
        return heard


def _damaged(path: str) -> UserError:
    return UserError(f"{path} arrived damaged. Try again, with another cable or USB socket")


@contextmanager
def connect(port: str, fresh: bool = True) -> Iterator[Board]:
    """The board with a calm watchdog, and a fresh heap if asked. It restarts afterwards, whatever happens."""
    transport = _take_over(port, fresh)
    board = Board(transport)
    try:
        board.run(HELPERS)
        yield board
    except TransportExecError as error:
        cause = error.error_output.strip().rpartition("\n")[2]
        if cause.endswith((" 28", "ENOSPC")):
            raise UserError("the board's flash is full; remove files, or add --replace") from None
        raise UserError(f"the board reported {cause}") from None
    except LOST:
        raise UserError(ports.vanished(port)) from None
    finally:
        with suppress(TransportError, *ports.GONE):
            if not board.was_restarted and _knock(transport):
                transport.exec_raw_no_follow(RESET)
        _close(transport)


def _take_over(port: str, fresh: bool) -> SerialTransport:
    began = time.monotonic()
    transport: SerialTransport | None = _open(port)
    was_reset, fresh_starts = False, 0
    while time.monotonic() < began + PATIENCE_S:
        try:
            transport = transport or _open(port)
            if _knock(transport):
                # First, as a soft reset takes time; and again, as boot.py may arm it anew.
                transport.exec(CALM_WATCHDOG)
                if not fresh:
                    return transport
                if _soft_reset(transport):
                    transport.exec(CALM_WATCHDOG)
                    return transport
            elif not was_reset and time.monotonic() > began + RESET_AFTER_S:
                was_reset = True
                _pulse_reset(transport)
        except TransportError:  # the watchdog bit just then, or the program was still printing
            if fresh_starts < FRESH_STARTS:  # mpremote may have waited long for its answer
                began, fresh_starts = time.monotonic(), fresh_starts + 1
        except LEFT_THE_BUS:  # a chip with its own USB leaves the bus when it resets
            if transport:
                _close(transport)
            transport = None
            time.sleep(POLL_S)
    if not transport:  # or a blank chip, which restarts over and over and takes its own USB along
        raise NoPrompt(ports.vanished(port))
    _close(transport)
    raise NoPrompt(
        f"no MicroPython answers on {port}. If the board has it, press its reset button and try again. "
        "If not, `p1dongle flash` installs it"
    )


def _open(port: str) -> SerialTransport:
    try:
        transport = SerialTransport(port)
    except (TransportError, ValueError, *ports.GONE):
        ports.check(port)
        raise UserError(f"{port} was busy just now; try again") from None
    transport.serial.write_timeout = ANSWER_S
    return transport


def _close(transport: SerialTransport) -> None:
    try:
        transport.close()
    except ports.GONE:  # unplugged
        transport.serial.close()


def _hear(transport: SerialTransport, text: bytes, seconds: float) -> bool:
    """mpremote's read_until never gives up while bytes keep coming, as they do from a blank chip."""
    transport.serial.timeout = seconds
    heard = transport.serial.read_until(text)
    transport.serial.timeout = ANSWER_S
    return bool(heard.endswith(text))


def _knock(transport: SerialTransport) -> bool:
    """Interrupt whatever runs, and ask for the raw REPL. mpremote's own way asks only once."""
    transport.serial.write(b"\r\x03")
    time.sleep(POLL_S)
    transport.serial.read(transport.serial.in_waiting)
    transport.serial.write(b"\r\x01")
    return _hear(transport, RAW_BANNER, KNOCK_S)


def _soft_reset(transport: SerialTransport) -> bool:
    """Ends the old program's threads and timers. A boot.py that does not return is interrupted."""
    transport.serial.write(b"\x04")
    return _hear(transport, b"soft reboot\r\n", BOOT_S) and (
        _hear(transport, RAW_BANNER, BOOT_S) or _knock(transport)
    )


def _pulse_reset(transport: SerialTransport) -> None:
    """Development boards wire RTS to the chip's enable pin, for esptool."""
    line = transport.serial
    with suppress(OSError):  # a port without those lines
        line.dtr = False  # it is wired to the boot pin, which the chip reads as it starts
        HardReset(line).reset()
        # With pins.rx on a C3's GPIO20, boot.py makes the serial console deaf. Ctrl-C must get there first.
        for _ in range(round(CATCH_S / CATCH_EVERY_S)):
            line.write(b"\x03")
            time.sleep(CATCH_EVERY_S)
        line.dtr = line.rts = True  # a chip's own USB stays silent without DTR
        line.dtr = True  # Windows' usbser driver passes RTS on only when DTR is written
