"""Imports that give their memory back."""

import gc
import sys

if False:  # types only
    from typing import Any

_borrowed: "list[str]" = []  # the import that is under way, and what it has borrowed in turn


def borrow(name: str) -> "Any":
    """Import a module and forget it, so that it is collected once the caller lets go.

    That takes about a million instructions, so it is not for what happens every second.
    Never borrow a module that holds viper code: an ESP32 does not free machine code.
    Modules that are borrowed during one import share one copy of what they all borrow.
    """
    is_outermost = not _borrowed
    _borrowed.append(name)
    try:
        if name not in sys.modules:
            gc.collect()  # or what is loaded would land between the garbage, and split the free space
            __import__(name)
        return sys.modules[name]
    finally:
        while is_outermost and _borrowed:
            _forget(_borrowed.pop())


def _forget(name: str) -> None:
    module = sys.modules.get(name)
    if module and not hasattr(module, "__path__"):  # or else it is linked into its package, which stays
        package, _, leaf = name.rpartition(".")
        if package:
            delattr(sys.modules[package], leaf)
        del sys.modules[name]
