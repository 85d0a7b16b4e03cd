"""Measures the two heaps: the system's, on which Wi-Fi and the sockets live, and Python's.

Python's grows out of the system's whenever one allocation does not fit, and takes its largest free block.
"""

import errno
import gc

import esp32
from micropython import const

SYSTEM_RESERVE = const(16_000)  # for packets in flight
ROOM_FOR_HANDSHAKE = const(39_000)  # TLS takes 35,000 then
SYSTEM_SHORT = const(12_000)  # with less, no name can be looked up
SYSTEM_STARVED = const(6_000)  # with less, the network begins to fail


class Record:
    """What is known of the heaps beyond their present state."""

    anchors: list = []  # keep Python's further areas; see areas.py
    is_starting = True  # what is made now will mostly last
    warning = ""  # why its heap is not as planned
    system_lowest = 1 << 29  # of a look each second. ESP-IDF's own mark is spoilt by areas.py's filler.


def system_heap() -> "tuple[int, int]":
    """Its free bytes, and its largest free block."""
    free = largest = 0
    for region in esp32.idf_heap_info(esp32.HEAP_DATA):
        free += region[1]
        largest = max(largest, region[2])
    return free, largest


def system_free() -> int:
    return system_heap()[0]


def python_free() -> int:
    """`gc.mem_free` also counts the system's largest block, which Python might take."""
    return max(0, gc.mem_free() - system_heap()[1])


def python_size() -> int:
    return gc.mem_alloc() + python_free()


def has_room(size: int) -> bool:
    """Whether Python can have that much more, if need be by growing, and leave the system its reserve."""
    if python_free() >= size:
        return True
    gc.collect()
    free, largest = system_heap()
    growth = min(largest, python_size())  # as MicroPython works it out
    return python_free() + (growth if free - growth >= SYSTEM_RESERVE else 0) >= size


def is_starved() -> bool:
    if system_free() >= SYSTEM_STARVED:
        return False
    gc.collect()  # gives back an area that Python has taken and no longer uses, and forgotten sockets
    return system_free() < SYSTEM_STARVED


def is_lack_of_memory(error: BaseException) -> bool:
    """Only Python's heap raises MemoryError. The system's shows as any OSError, also with a wrong code."""
    if isinstance(error, OSError):
        return error.errno in (errno.ENOMEM, errno.ENOBUFS) or system_free() < SYSTEM_STARVED
    return isinstance(error, MemoryError)


def describe_heaps() -> "dict[str, int | str]":
    """For /api/status."""
    gc.collect()
    used, free = gc.mem_alloc(), python_free()
    system, largest = system_heap()
    problem = ""
    if system < SYSTEM_STARVED:
        problem = "The network has run out of memory. Turn off a feature that you do not need."
    return {
        "python_size": used + free,
        "python_used": used,
        "python_free": free,
        "system_free": system,
        "system_largest": largest,
        "system_lowest": min(system, Record.system_lowest),
        "problem": problem,
        "warning": Record.warning,
    }
