"""Shares the chip's memory out between the two heaps, at the start and before settings are saved.

Python's heap starts as one area of 56 or 64 KB. Left alone, it would double at some moment, whatever the
system needs later, and next take the system's largest block. So it gets its share at once, and small areas
of that stand as walls between the system's free blocks. A growth can then take only one of those.

The figures here were measured on emulated chips; see docs/memory.md.
"""

from micropython import const

from firmware.runtime.lazy import borrow
from firmware.runtime.memory import SYSTEM_RESERVE, python_size, system_free, system_heap

if False:  # types only
    from typing import Any

_LEAST_PYTHON = const(112_000)  # what the default set-up needs at its busiest
_ENOUGH_PYTHON = const(136_000)
_NETWORK = const(19_500)  # joining, the sockets, the meter's UART, and one message's packets on their way
_TLS = const(29_000)  # a connection. Its handshake borrows 6 KB of the reserve.
_WALLS = const(4)
_WALL = const(4000)  # at most: the walls make up for the system's rounding of the large area
_THINNEST_WALL = const(2400)  # MicroPython wants 2 KB more than the allocation that did not fit
_LEAST_BLOCK = const(5600)  # between two walls: a thread's stack, or three packets

NO_ROOM_FOR_TLS = (
    "this chip has too little memory for TLS. "
    "Use the broker's plain port on your own network, or an ESP32-C3 or ESP32-S3"
)


def claim_heap(settings: "dict[str, Any]") -> list:
    """Add Python's further areas. Keep what this returns, or they are given back."""
    tls = _TLS if settings["mqtt.ca"] and _fits_tls(_most_for_the_system()) else 0
    size, spare = python_size(), system_free() - _NETWORK - SYSTEM_RESERVE - tls
    share = max(_LEAST_PYTHON - size, min(spare, _ENOUGH_PYTHON - size))
    areas = borrow("firmware.runtime.areas").Areas(borrow("firmware.hardware.pins").wiring(settings))
    try:
        if spare - share > size:  # room for more growths, and for S1's large buffer
            areas.add(system_heap()[1])
        elif tls:  # it needs 17 KB in one piece
            areas.add(share)
        else:
            _add_with_walls(areas, share)
    except MemoryError:
        pass  # this MicroPython's heap does not grow, or the system has no more
    return areas.finish()


def _add_with_walls(areas: "Any", share: int) -> None:
    kept = system_free() - share
    areas.add(share - _WALLS * _WALL)
    for walls in range(_WALLS, 0, -1):
        wall = max(_THINNEST_WALL, (system_free() + areas.gaps - kept) // walls)
        areas.leave_gap(max(_LEAST_BLOCK, (system_heap()[1] - walls * wall) // (walls + 1)))
        areas.add(wall)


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
