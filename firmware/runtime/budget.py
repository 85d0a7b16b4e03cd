"""Shares the chip's memory out between the two heaps, at the start and before settings are saved.

Python's heap starts as one area of 56 or 64 KB. Left alone, it would double at some moment, whatever the
system needs later. The figures here were measured on emulated chips; see docs/memory.md.
"""

import gc

from machine import UART
from micropython import const

from firmware.runtime.lazy import borrow
from firmware.runtime.memory import SYSTEM_RESERVE, python_size, system_free, system_heap

if False:  # types only
    from typing import Any

_LEAST_PYTHON = const(116_000)  # what the default set-up needs at its busiest
_ENOUGH_PYTHON = const(126_000)
_LEAST_AREA = const(5_000)
_NETWORK = const(15_000)  # joining, the sockets, the meter's UART and a packet on its way
_TLS = const(29_000)  # a connection. Its handshake borrows 6 KB of the reserve.
_LARGEST_FILLER = const(65_000)  # a UART's buffer size has 16 bits
_STEP = const(256)

NO_ROOM_FOR_TLS = (
    "this chip has too little memory for TLS. "
    "Use the broker's plain port on your own network, or an ESP32-C3 or ESP32-S3"
)


def claim_heap(settings: "dict[str, Any]") -> "list[bytearray]":
    """Add Python's further areas. Keep what this returns: an empty area would be given back."""
    anchors = []
    tls = _TLS if settings["mqtt.ca"] and _fits_tls(_most_for_the_system()) else 0
    while (size := python_size()) < _ENOUGH_PYTHON:
        spare = system_free() - _NETWORK - SYSTEM_RESERVE - tls
        wanted = min(size, max(spare, _LEAST_PYTHON - size))
        if wanted < _LEAST_AREA:
            break
        # An area is no larger than the system's largest block, and that is the only way to make it small.
        filler = _fill(system_heap()[1] - wanted, settings) if wanted < size else None
        try:
            anchors.append(_grow(size))
        except MemoryError:
            break
        finally:
            if filler:
                filler.deinit()
        if wanted < size:
            break
    return anchors


def _fill(size: int, settings: "dict[str, Any]") -> "UART | None":
    """A UART's buffer is the one thing of any size that Python can put in the system's heap."""
    if not 1024 <= size <= _LARGEST_FILLER:
        return None
    pins = borrow("firmware.hardware.pins").wiring(settings)
    return UART(1, rx=pins["rx"], tx=pins["tx"], rxbuf=size)


def _grow(size: int) -> bytearray:
    """Fill the heap until it grows. The last piece then lies in the new area."""
    gc.collect()
    pieces: tuple = (bytearray(), None)
    while python_size() < size + 16 * _STEP:  # Wi-Fi's own allocations make the figure waver a little
        pieces = bytearray(_STEP), pieces
    return bytearray(_STEP) if pieces[1] is None else pieces[0]


def _most_for_the_system() -> int:
    """What it would have free with Python's heap at its least."""
    return system_free() + python_size() - _LEAST_PYTHON


def _fits_tls(free: int) -> bool:
    """At a start, when the network has yet to take its share. That is a guess, so it is lenient."""
    return free - _NETWORK >= _TLS + SYSTEM_RESERVE // 2


def has_share_for_tls() -> bool:
    """Whether `claim_heap` has left enough."""
    return _fits_tls(system_free())


def has_room_for_tls() -> bool:
    """Whether it would fit after a restart."""
    return _most_for_the_system() >= _TLS + SYSTEM_RESERVE


def needs_restart_for_tls() -> bool:
    return system_free() < _TLS + SYSTEM_RESERVE
