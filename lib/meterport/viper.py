"""Lets the same source run on CPython and on MicroPython, with or without viper.

The viper compiler knows its own names, and never looks at what is imported from here.
"""

import sys

if False:  # types only
    from typing import Any, TypeVar

    T = TypeVar("T")

    ptr8 = Any
    ptr16 = Any
    ptr32 = Any


def _same(value: "T") -> "T":
    return value


if sys.implementation.name == "micropython":
    import micropython as micropython
else:

    class micropython:  # type: ignore[no-redef]
        viper = const = staticmethod(_same)


const = micropython.const
ptr8 = ptr16 = ptr32 = _same  # type: ignore


def intern(name: str) -> str:
    """`sys.intern`, which MicroPython lacks. It interns the name of any attribute that is looked up."""
    hasattr(None, name)
    return name.encode().decode()
