"""Carries out a script's messages or requests, one at a time, in tasks that are not the script's.

So one happens even if nobody awaits it. And stopping the script cannot break one off, which would end the
broker's connection for the whole dongle.
"""

import asyncio

from firmware.runtime.log import log
from firmware.scripts.script import start_unguarded

if False:  # types only
    from collections.abc import Awaitable
    from typing import Any

    from firmware.scripts.script import Script


class Errands:
    _waiting = 0

    def __init__(self, script: "Script", turn: asyncio.Lock, limit: int) -> None:
        self._script, self._turn, self._limit = script, turn, limit

    def start(self, errand: "Awaitable", failure: "Any") -> "Awaitable":
        """Gives the errand's result, or `failure` if it is not carried out."""
        outcome, done = [failure], asyncio.Event()
        if self._waiting < self._limit:
            self._waiting += 1
            start_unguarded(self._carry_out(errand, self._script.state, outcome, done))
        else:
            log("scripts", self._script.name + ": too many messages or requests wait, so one is dropped")
            done.set()
        return _result(outcome, done)

    async def _carry_out(self, errand: "Awaitable", state: str, outcome: list, done: asyncio.Event) -> None:
        try:
            async with self._turn:
                if self._script.state == state:  # or else it has been stopped since it asked
                    outcome[0] = await errand
        finally:
            self._waiting -= 1
            done.set()


async def _result(outcome: list, done: asyncio.Event) -> "Any":
    await asyncio.sleep_ms(0)  # a loop that only retries must still let the others run
    await done.wait()
    return outcome[0]
