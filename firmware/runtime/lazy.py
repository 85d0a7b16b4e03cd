"""Imports that give their memory back."""

import gc
import sys

if False:  # types only
    from typing import Any


def borrow(name: str) -> "Any":
    """Import a module and forget it, so that it is collected once the caller lets go.

    That takes about a million instructions, so it is not for what happens every second.
    Never borrow a module that holds viper code: an ESP32 does not free machine code.
    """
    if name not in sys.modules:
        gc.collect()  # or what is loaded would land between the garbage, and split the free space
        __import__(name)
    if sys.modules[name].__name__ != name:  # the build has linked it into its package, which stays
        return sys.modules[name]
    package, _, leaf = name.rpartition(".")
    delattr(sys.modules[package], leaf)
    return sys.modules.pop(name)
