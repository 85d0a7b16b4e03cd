"""The host's end of the conversation with one MicroPython thread (standins/_board.py).

A request and its answer are each a fixed row of integers through a pipe. Text and data go through
a scratch file. An answer's row is:

    kind, value      the result, or its length in the scratch file
    step             milliseconds that have passed on the host since the last answer
    ticks, seconds, milliseconds      ticks_ms() and the real-time clock
    credit           milliseconds that the firmware may now wait without asking
    ready            three bits a socket: readable, writable, non-blocking
    levels, latches  a bit a pin
    due, due         milliseconds until UART1 and UART2 have a byte; -1 if one is waiting
    interrupts       how many pins wait for their handler
    collect at       the use of the heap at which a chip would collect
    heap changes     moves on when `idf_heap_info` has something new to say
"""

import os
import struct
from collections.abc import Generator
from functools import lru_cache
from pathlib import Path
from typing import Any

from p1dongle import syntax
from p1dongle.sim.esp32.api import METHOD, Exposed, Source, Until

REQUEST = struct.Struct("10i")
ANSWER = struct.Struct("15i")
REQUEST_AT = 1 << 24
NO_STATE = (0,) * 13


class Op:
    """Not an enum, whose members are slow to look up."""

    CALL = 0
    LOOK_UP = 1
    WAIT = 2
    READ = 3
    WRITE = 4
    ANY = 5
    VALUE = 6
    END = 7  # of a thread; it gets no answer
    PLAIN_CALL = 8  # without arguments


INTEGER, CONSTANT, ERRNO, BYTES, TEXT, TUPLE, SOCKET, EXPRESSION = range(8)
CONSTANTS = (None, False, True, METHOD)


class Request:
    op: int
    target: int
    a: int
    b: int
    text: bytes
    data: bytes
    spent_ms: int
    heap_used: int  # this and the rest come from the main thread only; 0 is unknown
    imported: int  # a bit for each module that has machine code
    wake_ups: int

    def __init__(self, row: bytes, scratch: int) -> None:
        (
            self.op,
            self.target,
            self.a,
            self.b,
            texts,
            datas,
            self.spent_ms,
            self.heap_used,
            self.imported,
            self.wake_ups,
        ) = REQUEST.unpack(row)
        both = os.pread(scratch, texts + datas, REQUEST_AT) if texts or datas else b""
        self.text, self.data = both[:texts], both[texts:]


@lru_cache(maxsize=256)
def parse_call(text: bytes) -> tuple[str, tuple[Any, ...], dict[str, Any]]:
    try:
        return syntax.literal(text.decode())
    except (ValueError, SyntaxError):
        raise NotImplementedError("the simulator passes only plain values, and no callbacks") from None


def _pack(result: Any) -> tuple[int, int, bytes]:
    """An answer's kind and value, and what goes in the scratch file."""
    if type(result) is int and abs(result) < 1 << 31:
        return INTEGER, result, b""
    if result is None or result is METHOD or type(result) is bool:
        return CONSTANT, CONSTANTS.index(result), b""
    if isinstance(result, OSError) and result.errno is not None:
        return ERRNO, result.errno, b""
    if isinstance(result, Exposed) and result.STAND_IN == "Socket":
        return SOCKET, result.id, b""
    if type(result) is tuple:
        items = (struct.pack("2i", kind, value) + data for kind, value, data in map(_pack, result))
        return TUPLE, len(result), b"".join(items)
    if isinstance(result, bytes):
        return BYTES, len(result), result
    if isinstance(result, BaseException):
        result = Source(f"exec({f'raise {type(result).__name__}(*{result.args!r})'!r})")
    data = (result if type(result) is str else repr(result)).encode()
    return TEXT if type(result) is str else EXPRESSION, len(data), data


class Channel:
    def __init__(self, folder: Path, name: str) -> None:
        self.name = name
        self._paths = [folder / (name + end) for end in "qas"]
        for path in self._paths[:2]:
            os.mkfifo(path)
        self.requests, self._answers, self._scratch = (
            os.open(path, os.O_RDWR | os.O_CREAT) for path in self._paths
        )
        self.job: Generator[Until, None, Any] | None = None  # a blocking call that is under way
        self.until = Until()
        self.op = 0

    def receive(self) -> Request:
        request = Request(os.read(self.requests, REQUEST.size), self._scratch)
        self.op = request.op
        return request

    def answer(self, result: Any, state: tuple[int, ...]) -> None:
        kind, value, data = _pack(result)
        if data:
            os.pwrite(self._scratch, data, 0)
        os.write(self._answers, ANSWER.pack(kind, value, *state))

    def close(self) -> None:
        for descriptor in self.requests, self._answers, self._scratch:
            os.close(descriptor)
        for path in self._paths:
            path.unlink()
