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

_KEPT_IN_ONE_PIECE = const(8_000)
_MIN_GARBAGE = const(5_000)  # a collection takes over a million instructions
_WHILE_LOADING = const(8_000)
_AT_THE_START = const(1_500)  # that is slow, and leaves 5 KB less in holes that are too small to use
_MAX_GARBAGE = const(48_000)
_SYSTEM_AT_EASE = const(40_000)  # as on a C3 without TLS


def collect_garbage(is_loading: bool) -> int:
    """Returns the free bytes. New code makes objects that last, and those should lie close together."""
    gc.collect()
    free = python_free()
    may_grow = system_free() > _SYSTEM_AT_EASE  # then a heap in small pieces does no harm, and time counts
    limit = _MAX_GARBAGE if may_grow else min(free - _KEPT_IN_ONE_PIECE, _MAX_GARBAGE)
    if is_loading:
        limit = min(limit, _WHILE_LOADING)
    gc.threshold(_AT_THE_START if Record.is_starting else max(_MIN_GARBAGE, limit))
    return free


def all_garbage(function: "Callable", *args: "Any") -> "Any":
    """Call what leaves nothing but garbage, and so much that collecting it early would take seconds."""
    usual = gc.threshold()
    gc.threshold(-1)
    try:
        return function(*args)
    finally:
        gc.threshold(usual)
