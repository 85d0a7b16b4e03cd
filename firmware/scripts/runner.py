"""The part that starts the scripts, gives them the readings, and watches over them."""

import asyncio
import time

from micropython import const

from firmware.part import Part
from firmware.runtime.log import log
from firmware.runtime.memory.tenants import HeapWatch, abandon_and_weigh, clear_for_compiling, is_crowded
from firmware.runtime.resets import change_notes
from firmware.scripts.api import Api
from firmware.scripts.script import FAILED, OFF, RUNNING, Script
from firmware.scripts.topics import Topics

if False:  # types only
    from typing import Any

    from firmware.hub import Hub
    from meterport.reading import Reading

_LOOK_MS = const(1000)
_LONGEST_OVERRUN_MS = const(2000)  # the meter's UART holds about that much
_COMPILING_MS = const(5000)  # is forgiven, as it happens once
_SAVE_BUDGET_S = const(900)
_SPARE_SAVES = const(8)


class Scripts(Part):
    _is_loaded = False
    _worker: "asyncio.Task | None" = None  # loading, or talking to the broker: the watch waits for neither
    _greedy = ""  # the script that a coming restart is for
    _overrun_ms = 0  # by how much the scripts together have lately taken more than half of the time
    _saves = 0

    def __init__(self, hub: "Hub") -> None:
        super().__init__(hub)
        self._scripts: "list[Script]" = []
        self._heap = HeapWatch()
        self._topics = Topics(hub, self._scripts)
        self._looked_at: "Any" = time.ticks_ms()
        change_notes({"scripts": {"outputs": []}})

    def on_reading(self, reading: "Reading") -> None:
        for script in self._scripts:
            script.take_reading(reading)

    def on_prices(self, _: None) -> None:
        for script in self._scripts:
            script.prices = None

    on_zone = on_prices

    def on_network(self, _: None) -> None:
        if not self.hub.broker:
            self._topics.lose_connection()

    def on_script(self, name: str) -> None:
        """Those that are off are looked at anew as well: one may have been one too many."""
        from firmware.scripts.files import keep_about

        dropped = [script for script in self._scripts if script.name == name or script.state == OFF]
        for script in dropped:
            script.stop(OFF)
            self._scripts.remove(script)
        _save_values(dropped)
        keep_about("off", {name: None})
        self._is_loaded = False
        self.wake()

    def running_scripts(self) -> "list[Script]":
        return [script for script in self._scripts if script.state == RUNNING]

    def script_states(self) -> dict:
        return {script.name: {"state": script.state, "problem": script.problem} for script in self._scripts}

    async def run(self) -> None:
        while True:
            self._watch_heap()
            self._watch_time()
            if not self.hub.is_fresh():
                for script in self._scripts:
                    script.turn_outputs_off()
            if self._saves < _SPARE_SAVES + self.hub.uptime // _SAVE_BUDGET_S:
                if any(script.has_new_values for script in self._scripts):
                    self._saves += 1
                    _save_values(self._scripts)
            is_idle = self._worker is None or self._worker.done()
            if is_idle and (not self._is_loaded or self._topics.has_news()):
                self._worker = asyncio.create_task(self._catch_up())
            await self.sleep(_LOOK_MS)

    def _watch_heap(self) -> None:
        if any(script.state != OFF for script in self._scripts) and self._heap.finds_too_little(self.hub):
            self._greedy = abandon_and_weigh(self._scripts)[0]  # first, so that the others can save
            self.hub.restart("out of memory", True)

    def _watch_time(self) -> None:
        now, running = time.ticks_ms(), self.running_scripts()
        allowed, self._looked_at = time.ticks_diff(now, self._looked_at) // 2, now
        self._overrun_ms = max(0, self._overrun_ms + sum(script.blocked_ms for script in running) - allowed)
        if self._overrun_ms > _LONGEST_OVERRUN_MS:
            slowest, self._overrun_ms = max(running, key=lambda script: script.blocked_ms), 0
            slowest.stop(FAILED)
            _name_problem(slowest, "it kept the meter waiting; pause with await asyncio.sleep()")
        for script in running:
            script.blocked_ms = 0

    def _on_error(self, script: Script, error: BaseException) -> None:
        from firmware.scripts.blame import describe_error

        if isinstance(error, MemoryError):
            try:
                was_crowded = is_crowded()  # then another script may be the cause
                heaviest = abandon_and_weigh(self._scripts)[0]
                self._greedy = heaviest if was_crowded else script.name
                describe_error(script.name, error)  # for the console
            finally:
                script.mark_again()  # in case too little was freed for any other note
                self.hub.restart("out of memory", True)
        script.stop(FAILED)
        _name_problem(script, describe_error(script.name, error))

    def stop(self) -> None:
        """blame.py heeds the note only if this restart is for lack of memory."""
        heaviest, is_heavy = abandon_and_weigh(self._scripts)
        note = {"heaviest": self._greedy or heaviest, "is_sure": is_heavy or self._greedy != ""}
        change_notes({"scripts": note})
        _save_values(self._scripts)

    def on_save(self, _: None) -> None:
        _save_values(self._scripts)

    async def _catch_up(self) -> None:
        from firmware.scripts.files import remove_empty_folder

        while not self._is_loaded:
            async with self.hub.queue:
                self._is_loaded = not self._start_next()
            await asyncio.sleep_ms(0)
        await self._topics.tell_news()
        if self._is_loaded and not self._scripts and remove_empty_folder():
            self.hub.changed.append("scripts")

    def _start_next(self) -> bool:
        """False if none was left to start."""
        from firmware.scripts import files

        states = self.script_states()
        missing = [name for name in files.stored_names() if name not in states]
        if not missing:
            return False
        script, problem = Script(missing[0], self._on_error), files.why_off(missing[0])
        script.values = files.load_state()["values"].get(script.name, {})
        script.api = Api(self.hub, script)
        self._scripts.append(script)
        if problem:
            script.stop(OFF)
            _name_problem(script, problem)
            return True
        log("scripts", script.name + " starts")
        path = files.path_of(script.name)
        clear_for_compiling()
        script.call(execfile, path, script.namespace)  # noqa: F821  MicroPython's; it reads a line at a time
        script.blocked_ms = max(0, script.blocked_ms - _COMPILING_MS)
        script.call(script.namespace.get("run"))
        return True


def _name_problem(script: Script, problem: str) -> None:
    script.problem = problem
    log("scripts", "%s: %s" % (script.name, problem))


def _save_values(scripts: "list[Script]") -> None:
    """All in one write, so that none can use up another's turn."""
    from firmware.scripts.files import keep_about

    keep_about("values", {script.name: script.values for script in scripts})
    for script in scripts:
        script.has_new_values = False
