"""Asks a dongle at its REPL how it is doing. It was interrupted just now, so its heaps are as they were."""

import json
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import islice
from typing import Any

from mpremote.transport import TransportExecError

from p1dongle.deploy import install
from p1dongle.deploy.repl import Board
from p1dongle.sim import meters

# These need nothing of the firmware, so they work with any version of it, and with one that fails to start.
HEAPS = """\
import gc, esp32
gc.collect()
_system = esp32.idf_heap_info(esp32.HEAP_DATA)
_heaps = gc.mem_alloc(), gc.mem_free(), [sum(r[1] for r in _system), max(r[2] for r in _system)]
"""
STATUS = """\
import json
_hub = getattr(sys.modules.get("firmware.app"), "running", None)
_status = json.dumps(_hub.status() if _hub else None)
"""
STOPWATCH = """\
import time
from meterport import Decoder
_texts = []
_decoder = Decoder(lambda reading: _texts.append(len(reading.to_json())))
def _time(telegram):
    gc.collect()
    began = time.ticks_us()
    _decoder.feed(telegram)
    return time.ticks_diff(time.ticks_us(), began)
"""
TELEGRAMS = 4  # the first one loads the decoder, and is not counted


@dataclass(frozen=True)
class Heaps:
    python_used: int
    python_free: int
    system_free: int
    system_largest: int


@dataclass
class Facts:
    machine: str
    micropython: str
    megahertz: int
    installed: bool
    heaps: Heaps
    settings: dict[str, Any]  # only those that were saved; secrets too
    status: dict[str, Any] | None = None  # None while the firmware does not run
    decode_ms: float | None = None
    errors: list[str] = field(default_factory=list)  # what the board raised at a question


def look(board: Board) -> Facts:
    board.run(HEAPS)  # first, as every question leaves something in the heap
    used, free, (system, largest) = board.value("_heaps")
    machine, version, hertz = board.value(
        "(os.uname().machine, tuple(sys.implementation.version), __import__('machine').freq())"
    )
    facts = Facts(
        machine,
        ".".join(map(str, version[:3])),
        hertz // 1_000_000,
        any("firmware" in board.names(slot) for slot in ("/a", "/b")),
        Heaps(used, max(free - largest, 0), system, largest),  # mem_free counts the system's largest block
        {},
    )
    try:
        board.run(STATUS)
        facts.status = json.loads(board.value("_status"))
        facts.settings = install.saved_settings(board)
        if facts.status:
            facts.decode_ms = _time_decoding(board)
    except TransportExecError as error:
        facts.errors.append(error.error_output.strip().rpartition("\n")[2])
        with suppress(TransportExecError):
            facts.settings = install.saved_settings(board)
    return facts


def _time_decoding(board: Board) -> float | None:
    """From bytes to JSON, for a three-phase DSMR 5 meter of our own making. None if it does not decode."""
    board.run(STOPWATCH)
    messages = meters.create("dsmr5").messages(datetime(2026, 6, 15, 12, tzinfo=UTC))
    times = [board.value(f"_time({telegram!r})") for _, telegram in islice(messages, TELEGRAMS)]
    return min(times[1:]) / 1000 if board.value("len(_texts)") == TELEGRAMS else None
