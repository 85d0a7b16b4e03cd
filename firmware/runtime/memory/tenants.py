"""Tells when the owner's scripts leave too little memory, and which of them holds the most."""

import gc

from micropython import const

from firmware.runtime.memory.garbage import collect_garbage
from firmware.runtime.memory.heaps import (
    ROOM_FOR_HANDSHAKE,
    SYSTEM_RESERVE,
    SYSTEM_SHORT,
    python_free,
    system_free,
)
from firmware.runtime.memory.loader import forget_modules
from firmware.runtime.memory.monitor import awaits_tls
from firmware.runtime.memory.queue import ROOM_FOR_A_TURN, can_free

if False:  # types only
    from typing import Any

    from firmware.hub import Hub

_HEAVY = const(10_000)  # three times what the largest example holds
# In both heaps together, beside the network's reserve. With less, a busy page starves the network.
_LEAST_SPARE = const(20_000)
_SURVEY_EVERY = const(10)  # looks, because it may cost the loaded modules
# How often in a row each has to be found.
_CROWDED_LOOKS = const(3)  # fewer than shedding.py takes to blame one of the firmware's own parts
_SHORT_SURVEYS = const(3)
_LOOKS_WITHOUT_TLS = const(60)  # an attempt to connect holds that room itself, for up to 20 s


class HeapWatch:
    _looks = _crowded = _short = _without_tls = 0

    def finds_too_little(self, hub: "Hub") -> bool:
        """Call once a second."""
        if hub.queue.running:
            return False  # a turn takes what there is, and gives it back
        self._looks += 1
        self._crowded = self._crowded + 1 if is_crowded() else 0
        lacks_tls = awaits_tls(hub) and system_free() < ROOM_FOR_HANDSHAKE
        self._without_tls = self._without_tls + 1 if lacks_tls else 0
        if self._looks % _SURVEY_EVERY == 0 and not hub.ask("open_portal"):  # which soon gives its share back
            self._short = 0 if _has_spare() or forget_modules() and _has_spare() else self._short + 1
        return (
            self._crowded >= _CROWDED_LOOKS
            or self._short >= _SHORT_SURVEYS
            or self._without_tls >= _LOOKS_WITHOUT_TLS
        )


def _has_spare() -> bool:
    """What Python has grown into is no use to the network, even if it is free again."""
    gc.collect()
    return system_free() >= SYSTEM_SHORT and python_free() + system_free() - SYSTEM_RESERVE >= _LEAST_SPARE


def clear_for_compiling() -> None:
    """The compiler needs several times the size of the code that it leaves."""
    forget_modules()
    collect_garbage(True)


def is_crowded() -> bool:
    try:
        return not can_free(ROOM_FOR_A_TURN)
    except MemoryError:
        return True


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
