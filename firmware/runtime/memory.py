"""The chip's two heaps. docs/memory.md has the whole story.

Python's heap grows out of the system's, on which Wi-Fi and the sockets live. It does so whenever one
allocation does not fit, and takes the largest free block. So nothing large starts without `has_room`.
"""

import errno
import gc

import esp32
from micropython import const

# What the system needs for packets in flight. Python does not grow into this.
SYSTEM_RESERVE = const(16_000)
SYSTEM_SHORT = const(12_000)  # with less, writers let their packets drain, and no name can be looked up
SYSTEM_STARVED = const(6_000)  # with less, the network begins to fail
# Of Python's heap. With the 1 KB that watch.py takes, it is what a request needs.
REQUEST_ROOM = const(13_000)


def system_heap() -> "tuple[int, int]":
    """Its free bytes, and its largest free block."""
    free = largest = 0
    for _, region_free, region_largest, _ in esp32.idf_heap_info(esp32.HEAP_DATA):
        free += region_free
        largest = max(largest, region_largest)
    return free, largest


def system_free() -> int:
    return system_heap()[0]


def python_free() -> int:
    """`gc.mem_free` also counts the system's largest block, which Python might take."""
    return max(0, gc.mem_free() - system_heap()[1])


def python_size() -> int:
    return gc.mem_alloc() + python_free()


def has_room(size: int) -> bool:
    """Whether Python can have that much more, and leave the system its reserve."""
    if python_free() >= size:
        return True
    gc.collect()
    return python_free() >= size or may_grow(size)


def may_grow(size: int) -> bool:
    """Whether Python's next area would be that large, and leave the system its reserve."""
    free, largest = system_heap()
    if largest < size:
        return False
    growth = min(largest, python_size())  # as MicroPython works it out
    return growth >= size and free - growth >= SYSTEM_RESERVE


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
