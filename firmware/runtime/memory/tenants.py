"""Tells when the owner's scripts crowd the heap, and which of them does."""

import gc

from micropython import const

from firmware.runtime.memory.garbage import collect_garbage
from firmware.runtime.memory.heaps import ROOM_FOR_HANDSHAKE, SYSTEM_RESERVE, system_free
from firmware.runtime.memory.loader import forget_modules
from firmware.runtime.memory.monitor import awaits_tls
from firmware.runtime.memory.queue import ROOM_FOR_A_TURN, can_free

if False:  # types only
    from typing import Any

    from firmware.hub import Hub

_HEAVY = const(10_000)  # three times what the largest example holds


def clear_for_compiling() -> None:
    """The compiler needs several times the size of the code that it leaves."""
    forget_modules()
    collect_garbage(True)


def is_crowded() -> bool:
    try:
        return not can_free(ROOM_FOR_A_TURN)
    except MemoryError:
        return True


def is_network_short(hub: "Hub") -> bool:
    """Python may have grown into the network's share. The set-up network takes some of that for a while."""
    needed = ROOM_FOR_HANDSHAKE if awaits_tls(hub) else SYSTEM_RESERVE
    return system_free() < needed and not hub.ask("open_portal")


def abandon_and_weigh(scripts: "list[Any]") -> "tuple[str, bool]":
    """The name of the one that held the most, and whether that was much. Only a collection can tell."""
    heaviest, most = "", -1  # one that has failed holds nothing, but keeps the runner loaded
    gc.collect()
    for script in scripts:
        before, was_off = gc.mem_alloc(), script.state == "off"
        script.abandon()
        gc.collect()
        if before - gc.mem_alloc() > most and not was_off:
            heaviest, most = script.name, before - gc.mem_alloc()
    return heaviest, most >= _HEAVY
