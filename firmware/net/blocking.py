"""Runs the few calls that can only block in a thread of their own."""

import _thread
import asyncio
import socket

from micropython import const

from firmware.runtime.memory.heaps import is_lack_of_memory
from firmware.runtime.memory.network import room_for_thread

if False:  # types only
    from collections.abc import Callable
    from typing import Any

_POLL_MS = const(50)  # a ThreadSafeFlag would be polled too, five times as often
# A call cannot be broken off, and each thread holds a stack. Three allow a scan and two look-ups.
_MAX_THREADS = const(3)

_outcomes: "list[list]" = []  # one for each call; empty while its thread runs


def _work(outcome: list, function: "Callable", args: tuple) -> None:
    try:
        outcome.append(function(*args))
    except Exception as error:
        outcome.append(error)


async def in_thread(function: "Callable", *args: "Any") -> "Any":
    """Only for calls that release the GIL on an ESP32, as `getaddrinfo` and `scan` do."""
    await room_for_thread()
    _outcomes[:] = [outcome for outcome in _outcomes if not outcome]
    if len(_outcomes) >= _MAX_THREADS:
        raise OSError("earlier look-ups still hang")
    outcome: list = []
    _thread.start_new_thread(_work, (outcome, function, args))
    _outcomes.append(outcome)
    while not outcome:
        await asyncio.sleep_ms(_POLL_MS)
    result, outcome[0] = outcome[0], None  # the list outlives the call; a scan's result need not
    if isinstance(result, Exception):
        raise result
    return result


async def resolve(host: str, port: int) -> "Any":
    if host.replace(".", "").isdigit():
        return host, port
    try:
        return (await in_thread(socket.getaddrinfo, host, port, socket.AF_INET))[0][-1]
    except OSError as error:
        if is_lack_of_memory(error):
            raise
        raise OSError("cannot find " + host)
