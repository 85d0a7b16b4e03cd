"""The serial port: the start-up sequence, and after it a REPL on a pty that mpremote can use.

The protocol is handled here, to keep it out of the heap; MicroPython only runs the code.
"""

import os
import struct
import time
import tty
from collections.abc import Callable
from contextlib import suppress
from selectors import EVENT_READ, EVENT_WRITE

from p1dongle.sim import patience
from p1dongle.sim.esp32.api import Blocking, Reset, Source, Until
from p1dongle.sim.world import World

CTRL_A, CTRL_B, CTRL_C, CTRL_D, CTRL_E = (bytes([code]) for code in range(1, 6))
RAW_BANNER = b"raw REPL; CTRL-B to exit\r\n>"
BANNER = b"MicroPython, on a simulated ESP32\r\n>>> "
PASTE_WINDOW = 256
MAX_UNREAD = 1 << 16  # bytes, each way
TYPING_GRACE_S = 5
MAIN = '__import__("__main__").__dict__'


def _run_file(name: str) -> Source:
    return Source(f"{name!r} in os.listdir('/') and run(execfile, '/{name}', {MAIN})")


def _run_code(code: bytes, mode: str) -> Source:
    return Source(f"run(lambda: exec(compile({code!r}, '<stdin>', {mode!r}), {MAIN}))")


class Console:
    def __init__(self, world: World, interrupt: Callable[[], None]) -> None:
        self._world, self._interrupt = world, interrupt
        self._port, self._device = os.openpty()
        tty.setraw(self._device)
        os.set_blocking(self._port, False)
        self.path = os.ttyname(self._device)
        self._typed, self._unread = bytearray(), bytearray()
        self._raw = self._failed = False
        self._in_use_until = 0.0
        self.restart("power")
        self._flush()

    def restart(self, cause: str) -> None:
        if cause == "soft":
            self.write(b"MPY: soft reboot\n")
        else:
            self._raw, self._typed_at = False, None
            self._typed.clear()
        self.idle = False  # at the prompt, and so not running the firmware
        self._stage, self._failed = "boot", False

    @property
    def starting(self) -> bool:
        return self._stage in ("boot", "main")

    @property
    def in_use(self) -> bool:
        """Someone is typing in real time, and a fast clock would set the watchdog on them."""
        return time.monotonic() < self._in_use_until

    def write(self, data: bytes) -> None:
        self._send(data.replace(b"\n", b"\r\n"))

    def failed(self) -> None:
        """What is running has raised an exception, whose traceback follows."""
        if self._stage == "raw" and not self._failed:
            self._send(CTRL_D)
        self._failed = True

    def prompt(self) -> Blocking[Source]:
        """The next thing to run."""
        stage, failed, self._failed = self._stage, self._failed, False
        if stage == "boot":
            self._stage = "main"
            return _run_file("boot.py")
        if stage == "main" and not failed and not self._raw:
            self._stage = "banner"
            return _run_file("main.py")
        if stage == "raw":
            self._send(CTRL_D * (1 if failed else 2) + b">")
        elif stage != "idle":
            self._send(b">>> " if stage == "line" else RAW_BANNER if self._raw else BANNER)
        self._stage, self.idle = "idle", True
        code = None
        while code is None:
            code = yield from (self._read_raw() if self._raw else self._read_line())
        self.idle = False
        self._stage = "raw" if self._raw else "line"
        return _run_code(code, "exec" if self._raw else "single")

    def _key(self) -> Blocking[bytes]:
        if not self._typed:
            yield Until(ready=lambda: self._typed)
        return bytes([self._typed.pop(0)])

    def _switch(self, key: bytes) -> None:
        self._raw = key == CTRL_A
        self._send(b"\r\n" + (RAW_BANNER if self._raw else BANNER))

    def _read_line(self) -> Blocking[bytes | None]:
        line = bytearray()
        while (key := (yield from self._key())) != b"\r":
            if key in (CTRL_A, CTRL_B):
                self._switch(key)
                return None
            if key == CTRL_D:
                self._send(b"\r\n")
                raise Reset("soft")
            if key == CTRL_C:
                line.clear()
                break
            if key in b"\b\x7f":
                self._send(b"\b \b" * len(line[-1:]))
                del line[-1:]
            elif key >= b" ":
                line += key
                self._send(key)
        self._send(b"\r\n" if line else b"\r\n>>> ")
        return bytes(line) or None

    def _read_raw(self) -> Blocking[bytes | None]:
        code = bytearray()
        while (key := (yield from self._key())) != CTRL_D:
            if key == CTRL_A and code == CTRL_E + b"A":
                return (yield from self._read_paste())
            if key in (CTRL_A, CTRL_B):
                self._switch(key)
                return None
            code = bytearray() if key == CTRL_C else code + key
        self._send(b"OK")
        if not code:
            self._send(b"\r\n")
            raise Reset("soft")
        return bytes(code)

    def _read_paste(self) -> Blocking[bytes]:
        self._send(b"R\x01" + struct.pack("<H", PASTE_WINDOW) + CTRL_A)
        code = bytearray()
        while (key := (yield from self._key())) not in (CTRL_C, CTRL_D):
            code += key
            if len(code) % PASTE_WINDOW == 0:
                self._send(CTRL_A)
        self._send(CTRL_D)
        return bytes(code) if key == CTRL_D else b"raise KeyboardInterrupt"

    def _send(self, data: bytes) -> None:
        self._unread += data
        del self._unread[:-MAX_UNREAD]
        self._flush()

    def _flush(self) -> None:
        with suppress(BlockingIOError):
            del self._unread[: os.write(self._port, self._unread)]
        self._world.watch(self._port, EVENT_READ | EVENT_WRITE * bool(self._unread), self._on_event)

    def _on_event(self, events: int) -> None:
        if events & EVENT_READ:
            data = os.read(self._port, 4096)
            if CTRL_C in data and not self.idle:
                self._interrupt()
                self._typed.clear()
                data = data.rpartition(CTRL_C)[2]
            self._typed += data[: MAX_UNREAD - len(self._typed)]
            self._in_use_until = patience.deadline(TYPING_GRACE_S)
        self._flush()

    def close(self) -> None:
        self._world.unwatch(self._port)
        os.close(self._port)
        os.close(self._device)
