"""Shares the chip's memory out between the two heaps, at the start and before settings are saved.

Python's heap starts as one area of 56 or 64 KB. Left alone, it would double at some moment, whatever the
system needs later, and next take the system's largest block. So it gets its share at once, and small areas
of that stand as walls between the system's free blocks. A growth can then take only one of those.

The figures here were measured on emulated chips; see docs/memory.md.
"""

import sys

from micropython import const

from firmware.runtime.memory.heaps import SYSTEM_RESERVE, Record, python_size, system_free, system_heap

if False:  # types only
    from typing import Any

    from firmware.runtime.memory.areas import Areas

_MIN_PYTHON = const(112_000)  # what the default set-up needs at its busiest
_NETWORK = const(20_500)  # joining, the sockets, the meter's UART, and one message's packets on their way
_SET_UP = const(2_500)  # more, for the minutes in which the set-up network is open beside the home's
_TLS = const(27_000)  # a connection. Its handshake borrows 8 KB of the reserve.
_TLS_BLOCK = const(19_000)  # it needs 17 KB in one piece
_S3_BLOCK = const(80_000)  # stays with the system there, for TLS and for S1's large buffer
_RTC_BLOCK = const(5_600)
_WALLS = const(5)
_WALL = const(3700)  # at most: the walls make up for the system's rounding of the large area
_MIN_WALL = const(2400)  # MicroPython wants 2 KB more than the allocation that did not fit
_MIN_BLOCK = const(5600)  # between two walls: a thread's stack, or three packets
_FULL_HOUSE = ("capacity.region", "raw.port", "modbus.port", "shelly.port")  # needs a chip with room for TLS
_MAX_INTERNAL = const(520_000)  # no chip has more RAM of its own


def prepare_start() -> None:
    """Before the settings are read."""
    import network

    from firmware.runtime.memory import names  # noqa: F401

    # For these built-in modules, every `import` would first search the flash for a replacement.
    for name in "binascii", "errno", "hashlib", "json", "machine", "os", "socket", "struct", "time":
        sys.modules[name] = __import__(name)
    # The Wi-Fi driver takes its buffers now, before Python's heap grows into them. The radio stays off.
    network.WLAN(network.STA_IF)


def claim_heap(pins: "dict[str, int]", needs_set_up: bool) -> None:
    """Add Python's further areas. If that fails the dongle runs all the same, and its status says so."""
    from firmware.runtime.memory.areas import Areas

    if python_size() + system_free() > _MAX_INTERNAL:
        Record.warning = "this board has PSRAM, so the heaps are left as MicroPython makes them"
    else:
        areas = Areas(pins)
        try:
            _add_share(areas, _SET_UP if needs_set_up else 0)
        except MemoryError:
            pass  # it grows no further, which matters only if it is still small
        except Exception as error:
            Record.warning = "Python's heap could not be shaped: %r" % error
        Record.anchors = areas.finish()
    size = python_size()
    if size < _MIN_PYTHON - _WALL and not Record.warning:
        Record.warning = "Python's heap could not be given more than %d bytes" % size


def _add_share(areas: "Areas", more: int) -> None:
    """A chip that can hold TLS keeps the room for it even while it is off, so that a broker can be tested."""
    size, spare = python_size(), system_free() - _NETWORK - SYSTEM_RESERVE
    tls = _TLS if _fits_tls(_system_at_most()) else 0
    share = max(_MIN_PYTHON - size, spare - max(tls, more))
    if share > size + _WALLS * _WALL:  # an S3
        areas.add(size)
        if (surplus := system_heap()[1] - _S3_BLOCK) > _MIN_BLOCK:
            areas.add(surplus)
    elif share > _WALLS * _WALL + _MIN_BLOCK:  # or else it has started that large
        _add_with_walls(areas, share, tls > 0)


def _add_with_walls(areas: "Areas", share: int, for_tls: bool) -> None:
    kept = system_free() - share
    areas.add(share - _WALLS * _WALL - (_RTC_BLOCK if for_tls else 0))
    if for_tls:  # a C3, whose block of RTC memory would otherwise be taken in place of the first wall
        areas.add(_MIN_WALL)
    for walls in range(_WALLS, 0, -1):
        wall = max(_MIN_WALL, (system_free() + areas.gaps - kept) // walls)
        block = (system_heap()[1] - walls * wall) // (walls + 1)
        areas.leave_gap(max(block, _TLS_BLOCK if for_tls and walls == _WALLS else _MIN_BLOCK))
        areas.add(wall)


def _system_at_most() -> int:
    """What it would have free with Python's heap at its smallest."""
    return system_free() + python_size() - _MIN_PYTHON


def _fits_tls(free: int) -> bool:
    """At a start, when the network has yet to take its share. That is a guess, so it is lenient."""
    return free - _NETWORK >= _TLS + SYSTEM_RESERVE // 2


def has_share_for_tls() -> bool:
    """Whether `claim_heap` has left enough."""
    return _fits_tls(system_free())


def has_room_for_tls() -> bool:
    """Whether it would fit after a restart."""
    return _system_at_most() >= _TLS + SYSTEM_RESERVE


def needs_restart_for_tls() -> bool:
    return system_free() < _TLS + SYSTEM_RESERVE


def what_cannot_fit(settings: "dict[str, Any]", changes: "dict[str, Any]") -> "dict[str, str]":
    """Complaints, by key, about changes that this chip has no room for."""
    complaints = {}
    if changes.get("mqtt.ca") and not settings["mqtt.ca"]:
        complaints["mqtt.ca"] = (
            "this chip has too little memory for TLS. "
            "Use the broker's plain port on your own network, or an ESP32-C3 or ESP32-S3"
        )
    off = [key for key in _FULL_HOUSE if settings[key] in (0, "off")]
    if all(changes.get(key, settings[key]) not in (0, "off") for key in _FULL_HOUSE):
        for key in off:
            complaints[key] = (
                "this chip has too little memory for a capacity tariff, raw TCP, Modbus and Shelly together. "
                "Leave one of them off"
            )
    return {} if has_room_for_tls() else complaints
