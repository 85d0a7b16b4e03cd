"""Decides how much garbage may gather before it is collected.

Whatever outlives a collection lies strewn among the garbage that came before it. So the less garbage is
allowed, the more of the heap's far end stays in one piece; but each collection costs time.
"""

import gc

from micropython import const

from firmware.runtime.memory.heaps import Record, python_free, system_free

if False:  # types only
    from collections.abc import Callable
    from typing import Any

_KEPT_IN_ONE_PIECE = const(16_000)
_MIN_GARBAGE = const(3_000)
_WHILE_LOADING = const(6_000)
_MAX_GARBAGE = const(48_000)
_SYSTEM_AT_EASE = const(20_000)


def collect_garbage(is_loading: bool) -> int:
    """Returns the free bytes. New code makes objects that last, and those should lie close together."""
    gc.collect()
    free = usable = python_free()
    if Record.share and system_free() < _SYSTEM_AT_EASE:  # an area that Python has added can go back if empty
        usable = Record.share - gc.mem_alloc()
    # Twice, because the collector also counts what built-ins free at once.
    limit = min(2 * (usable - _KEPT_IN_ONE_PIECE), _WHILE_LOADING if is_loading else _MAX_GARBAGE)
    gc.threshold(max(_MIN_GARBAGE, limit))
    return free


def all_garbage(function: "Callable", *args: "Any") -> "Any":
    """Call what leaves nothing but garbage, and so much that collecting it early would take seconds."""
    usual = gc.threshold()
    gc.threshold(-1)
    try:
        return function(*args)
    finally:
        gc.threshold(usual)
