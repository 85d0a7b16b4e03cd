"""Finds out what a MicroPython build can do, and runs it so that it never outlives us."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib import util
from pathlib import Path

import psutil

from p1dongle import build
from p1dongle.errors import UserError

PACKAGED = (sys.executable, "-m", "micropython_unix")
PROBE_TIMEOUT_S = 60
PROBE = "import sys,asyncio,select,vfs,io;io.IOBase;"
PROBE += "print(sys.implementation._mpy,hasattr(vfs,'VfsLfs2'),sys.maxsize>>32>0)"
# The loop runs here, where nothing but _board stays alive. Each "prompt" is answered with code to run.
START = """\
import sys
sys.path.insert(0, sys.argv[-1])
import _rom, _board, _start
del sys, _rom, _start
_board.gc.collect()
_board.call(0, "begin", _board.gc.mem_alloc(), _board.gc.mem_free(), 64 if _board.sys.maxsize >> 32 else 32)
while True: _board.call(0, "prompt")
"""
# Its input closes when we die, however we die. It then removes our folder and its process group.
GUARD = 'read _; rm -rf "$0"; kill -s KILL 0'


@dataclass(frozen=True)
class Interpreter:
    command: tuple[str, ...]
    arch: str | None
    has_littlefs: bool
    bits: int = 64


@cache
def probe(path: str | None = None) -> Interpreter:
    """The build at `path`, or the one that was installed with p1dongle."""
    if path is not None:
        program = shutil.which(path) or shutil.which(os.path.abspath(path))
        if program is None:
            raise UserError(f"--micropython: {path} is not a program that can be run")
        command: tuple[str, ...] = (os.path.abspath(program),)
    elif util.find_spec("micropython_unix"):
        command = PACKAGED
    else:
        raise UserError("no MicroPython is packaged for this machine; name a unix build with --micropython")
    try:
        done = subprocess.run(
            [*command, "-c", PROBE], stdin=subprocess.DEVNULL, capture_output=True, timeout=PROBE_TIMEOUT_S
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise UserError(f"cannot run {command[0]}: {error}") from None
    match done.stdout.split()[-3:]:
        case [mpy, littlefs, wide] if mpy.isdigit():
            bits = 64 if wide == b"True" else 32
            return Interpreter(command, build.architecture(int(mpy)), littlefs == b"True", bits)
    complaint = (done.stdout + done.stderr).decode(errors="replace").strip().rpartition("\n")[2]
    raise UserError(f"{command[0]} is not a unix MicroPython, 1.23 or later, with asyncio: {complaint}")


class Process:
    def __init__(self, interpreter: Interpreter, heap: str, folder: Path) -> None:
        self._guard = subprocess.Popen(["sh", "-c", GUARD, folder], stdin=subprocess.PIPE, process_group=0)
        self._child = subprocess.Popen(
            [*interpreter.command, "-X", f"heapsize={heap}", "-c", START, folder],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            process_group=self._guard.pid,
            env={name: value for name, value in os.environ.items() if not name.startswith("MICROPY")},
        )
        assert self._child.stdout
        self.output = self._child.stdout.fileno()
        os.set_blocking(self.output, False)
        self.pid = self._child.pid
        self._cpu_used: float | None = None
        self._may_be_wrapped = interpreter.command != PACKAGED

    def new_cpu_seconds(self) -> float:
        """CPU time since the last call. The first call must wait until MicroPython is running."""
        try:
            if self._cpu_used is None and self._may_be_wrapped:  # a script may have started it as a child
                self.pid = [psutil.Process(self.pid), *psutil.Process(self.pid).children(True)][-1].pid
            if sys.platform == "linux":
                used = time.clock_gettime(~self.pid << 3 | 2)  # what clock_getcpuclockid() gives
            else:
                used = sum(psutil.Process(self.pid).cpu_times()[:2])
        except (OSError, psutil.Error):
            return 0  # it has just died, and its output is about to end
        before, self._cpu_used = self._cpu_used or used, used
        return used - before

    def interrupt(self) -> None:
        with suppress(ProcessLookupError):
            os.kill(self.pid, signal.SIGINT)

    def kill(self) -> None:
        os.killpg(self._guard.pid, signal.SIGKILL)
        for process in self._guard, self._child:
            with process:  # closes its pipes and waits
                pass
