"""Forgets code that is no longer needed, since on MicroPython loaded code is most of the heap.

An import inside a function is loaded on demand: the build puts a call of `need` before it. The module is
forgotten within a second, and collected once nothing refers to it. Loading takes about a million
instructions, so a module that is needed again and again stays for as long as that goes on.
"""

import gc
import sys

from micropython import const

if False:  # types only
    from typing import Any

# A module's score rises for each second in which it is needed, and falls by one a second.
_RISE = const(15)  # more than the 10 s between a slow meter's messages
_STAYS_ABOVE = const(45)
_HIGHEST = const(75)
_MAX_LOADS = const(3)  # in one second; then it no longer gives way to others

_needed: "dict[str, int]" = {}  # in this second, and how often each was loaded
_scores: "dict[str, int]" = {}
_borrowed: "list[str]" = []  # the import that is under way, and what it has borrowed in turn


def need(is_large: bool, *names: str) -> None:
    """The first of these modules is about to be imported, and brings the others with it."""
    if names[0] not in sys.modules:
        if is_large:
            _make_room(names)
        gc.collect()  # or what is loaded would land between the garbage, and split the free space
    for name in names:
        _needed[name] = _needed.get(name, 0) + (name not in sys.modules)


def age_modules() -> None:
    """Call once a second."""
    for name in _needed:
        _scores[name] = min(_scores.get(name, 0) + _RISE, _HIGHEST)
    _needed.clear()
    for name in list(_scores):
        _scores[name] -= 1
        _forget_if_rare(name)
        if not _scores[name]:
            del _scores[name]


def borrow(name: str) -> "Any":
    """Import a module and forget it at once, so that it is collected as soon as the caller lets go.

    Never borrow a module that holds viper code: an ESP32 does not free machine code.
    Modules that are borrowed during one import share one copy of what they all borrow.
    """
    is_outermost = not _borrowed
    _borrowed.append(name)
    try:
        if name not in sys.modules:
            _make_room(())
            gc.collect()
            __import__(name)
        return sys.modules[name]
    finally:
        while is_outermost and _borrowed:
            _forget(_borrowed.pop())


def _make_room(wanted: "tuple[str, ...]") -> None:
    """The steps before this one let go of their code at once."""
    for name in _needed:
        if name not in wanted and _needed[name] < _MAX_LOADS:
            _forget_if_rare(name)


def _forget_if_rare(name: str) -> None:
    if _scores.get(name, 0) <= _STAYS_ABOVE:
        _forget(name)


def _forget(name: str) -> None:
    module = sys.modules.get(name)
    if module and not hasattr(module, "__path__"):  # or else it is linked into its package, which stays
        package, _, leaf = name.rpartition(".")
        if package:
            delattr(sys.modules[package], leaf)
        del sys.modules[name]
