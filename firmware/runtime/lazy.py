"""Imports that give their memory back."""

import asyncio
import gc
import sys

from micropython import const

from firmware.runtime.memory import has_room

if False:  # types only
    from typing import Any

JOB_ROOM = const(12_000)  # of Python's heap: what an admin call or discovery needs
_PATIENCE = const(10)

turn = asyncio.Lock()  # held by the one large job that is under way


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


async def in_turn(module: str, function: str, *args: "Any") -> None:
    """Borrow and run a job that needs much of the heap. Two at once might not fit."""
    async with turn:
        for _ in range(_PATIENCE):  # a replay gives way after its next message
            if has_room(JOB_ROOM):
                break
            await asyncio.sleep_ms(100)
        await getattr(borrow(module), function)(*args)
