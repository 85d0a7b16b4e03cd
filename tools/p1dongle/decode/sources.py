"""Where the bytes come from. Each source gives chunks, and an empty chunk when it has been quiet."""

import os
import queue
import re
import socket
import stat
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import urlsplit

import serial

from p1dongle.decode.captures import MAX_CAPTURE, is_notation, wire_bytes
from p1dongle.decode.mend import TERMINAL_CODE
from p1dongle.errors import UserError

CHUNK = 1 << 16
QUIET_S = 2.0  # no message has a pause this long in it
CONNECT_S = 10.0
SAVED_S = 1.0  # a pipe that has ended by then held a saved capture

_LINE_END = rb"(?:[ \t\r\0]|\^M\$?|%b)*\n" % TERMINAL_CODE.encode()  # with what a terminal or a log adds
_LOGGED_TELEGRAMS = re.compile(rb"(?s).*\)(?:%b)+[^\n\0]*![0-9A-Fa-f]{0,4}%b" % (_LINE_END, _LINE_END))
_WIRE = re.compile(rb"\)\r\n|[\x01-\x08\x80-\xff]")  # other text may yet turn out to be a log


def chunks(source: str, baud: int, line: str) -> Iterator[bytes]:
    if source == "-":
        return _stream(sys.stdin.fileno())
    if source.startswith("tcp://"):
        return _tcp(source)
    if re.fullmatch(r"(\\\\\.\\)?COM\d+", source, re.IGNORECASE) or _is_port(Path(source)):
        return _serial(source, baud, line)
    if "://" in source:
        raise UserError(f"cannot read {source}: give a file, -, a serial port or tcp://host:port")
    return _file(source)


def _is_port(path: Path) -> bool:
    return os.path.exists(path) and path.is_char_device() and str(path) not in (os.devnull, "/dev/stdin")


def _file(path: str) -> Iterator[bytes]:
    try:
        with open(path, "rb") as file:
            yield from _stream(file.fileno())
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}") from error


def _stream(descriptor: int) -> Iterator[bytes]:
    """A file or a pipe. One that ends is a saved capture; one that goes on is the wire, or a log of it."""
    is_file = stat.S_ISREG(os.fstat(descriptor).st_mode)
    arrivals: queue.Queue[bytes | OSError | None] = queue.Queue(maxsize=16)
    threading.Thread(target=_pump, args=(descriptor, arrivals), daemon=True).start()
    held = bytearray()
    is_log = False
    chunk = _take(arrivals, None)
    deadline = time.monotonic() + SAVED_S
    while chunk is not None:
        held += chunk
        left = deadline - time.monotonic()
        live = left <= 0 and not is_file
        is_log = is_log or (live and is_notation(bytes(held[:CHUNK])))
        if len(held) > MAX_CAPTURE or (live and not is_log and _WIRE.search(held)):
            break
        if live and (logged := _LOGGED_TELEGRAMS.match(held)):  # as from `tail -f`
            yield wire_bytes(logged[0])
            del held[: logged.end()]
        chunk = _take(arrivals, left if left > 0 else QUIET_S)
    data = wire_bytes(bytes(held)) if chunk is None else bytes(held)
    for at in range(0, len(data), CHUNK):
        yield data[at : at + CHUNK]
    while chunk is not None and (chunk := _take(arrivals, QUIET_S)) is not None:
        yield chunk


def _take(arrivals: "queue.Queue[bytes | OSError | None]", timeout: float | None) -> bytes | None:
    """A chunk, b"" if nothing came in time, or None at the end."""
    try:
        arrival = arrivals.get(timeout=timeout)
    except queue.Empty:
        return b""
    if isinstance(arrival, OSError):
        raise UserError(f"cannot read the input: {arrival.strerror}")
    return arrival


def _pump(descriptor: int, arrivals: "queue.Queue[bytes | OSError | None]") -> None:
    """In a thread, because Windows cannot wait on a pipe with a timeout."""
    try:
        while chunk := os.read(descriptor, CHUNK):
            arrivals.put(chunk)
        arrivals.put(None)
    except OSError as error:
        arrivals.put(error)


def _tcp(url: str) -> Iterator[bytes]:
    try:
        address = urlsplit(url)
        host, port = address.hostname, address.port
    except ValueError:
        host = port = None
    if not host or not port:
        raise UserError(f"{url} is not of the form tcp://host:port")
    try:
        with socket.create_connection((host, port), CONNECT_S) as connection:
            connection.settimeout(QUIET_S)
            while True:
                try:
                    chunk = connection.recv(CHUNK)
                except TimeoutError:
                    yield b""
                    continue
                if not chunk:
                    return
                yield chunk
    except OSError as error:
        raise UserError(f"cannot read {url}: {error.strerror or error}") from error


def _serial(name: str, baud: int, line: str) -> Iterator[bytes]:
    try:
        with serial.Serial(name, baud, int(line[0]), line[1], int(line[2]), timeout=QUIET_S) as port:
            while True:
                yield port.read(port.in_waiting or 1)
    except (OSError, ValueError) as error:  # SerialException is an OSError
        advice = "; on Linux, join the group dialout" if "Permission denied" in str(error) else ""
        raise UserError(f"cannot read the serial port {name}: {error}{advice}") from error
