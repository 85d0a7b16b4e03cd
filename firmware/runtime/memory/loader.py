"""Loads code when it is needed and forgets it again, since on MicroPython loaded code is most of the heap.

The build turns each use of a name that a function imports into a call of `need`. A forgotten module is
collected once nothing refers to it. Loading takes about a million instructions, so a module that is needed
again and again stays for as long as that goes on, unless another one needs its room.
"""

import sys

from micropython import const

from firmware.archive import import_module
from firmware.runtime.memory.garbage import collect_garbage

if False:  # types only
    from typing import Any

_ROOM_TO_RUN = const(13_000)  # if loading would leave less, the other modules make way
_ROOM_FOR_A_MODULE = const(2_000)  # a guess at its size
_MAX_LOADS = const(4)  # in one second; then a module no longer makes way
# In a busy second many get that far. If more than a few leave so little room, the heap would grow.
_FEW_MODULES = const(3)
_ROOM_AT_THE_LEAST = const(9_000)

# A module's score rises for each second in which it is needed, and falls by one a second.
_RISE = const(15)  # more than the 10 s between a slow meter's messages
_STAYS_ABOVE = const(45)
_MAX_SCORE = const(75)

_loads: "dict[str, int]" = {}  # the modules that were needed in this second, and how often each was loaded
_scores: "dict[str, int]" = {}
_free = 1 << 29  # after the last load; going by it spares a collection


def need(*names: str) -> "Any":
    """The last of these modules. It imports the others at its top."""
    if names[-1] not in sys.modules:
        _make_room(names)
    for name in names:
        _loads[name] = _loads.get(name, 0)
        if name not in sys.modules:
            _loads[name] += 1
            import_module(name)
    return sys.modules[names[-1]]


def keep(name: str) -> "Any":
    """A module that is never forgotten."""
    if name not in sys.modules:
        _make_room((name,))
        import_module(name)
    return sys.modules[name]


def age_modules() -> bool:
    """Call once a second. True if any has been loaded or forgotten since the last call."""
    global _scores
    has_changed = any(_loads.values())
    for name in _loads:
        _scores[name] = min(_scores.get(name, 0) + _RISE, _MAX_SCORE)
    _loads.clear()
    for name in _scores:
        if _scores[name] <= _STAYS_ABOVE:
            has_changed |= _forget(name)
    _scores = {name: score - 1 for name, score in _scores.items() if score > 1}  # a dict never shrinks
    return has_changed


def forget_modules(wanted: "tuple[str, ...]" = ()) -> bool:
    """All but these. True if there were any."""
    found = False
    for names in _loads, _scores:
        for name in names:
            if name not in wanted and _loads.get(name, 0) < _MAX_LOADS:
                found |= _forget(name)
    return found


def _make_room(wanted: "tuple[str, ...]") -> None:
    """Collects in any case, or what is loaded would land between the garbage, and split the free space."""
    global _free
    size = len(wanted) * _ROOM_FOR_A_MODULE
    if _free - size < _ROOM_TO_RUN:
        forget_modules(wanted)
    _free = collect_garbage(True) - size
    if _free < _ROOM_TO_RUN and forget_modules(wanted):
        _free = collect_garbage(True) - size
    if _free < _ROOM_AT_THE_LEAST and sum(name in sys.modules for name in _loads) > _FEW_MODULES:
        for name in _loads:
            _loads[name] = min(_loads[name], 1)
        forget_modules(wanted)
        _free = collect_garbage(True) - size


def _forget(name: str) -> bool:
    if name not in sys.modules:
        return False
    del sys.modules[name]
    if "." in name:
        package, _, leaf = name.rpartition(".")
        delattr(sys.modules[package], leaf)
    return True


async def detached(holder: list) -> None:
    """The build runs each task's coroutine in this.

    asyncio's queue keeps stale links to tasks that have ended, and through them to their frames and code.
    """
    await holder.pop()
