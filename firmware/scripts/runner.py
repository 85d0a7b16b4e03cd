"""The part that starts the scripts, gives them the readings, and watches over them."""

import asyncio
import os

from micropython import const

from firmware.part import Part
from firmware.runtime.log import log
from firmware.runtime.memory.tenants import abandon_and_weigh, clear_for_compiling, is_crowded
from firmware.runtime.resets import change_notes
from firmware.scripts.api import Api
from firmware.scripts.script import FAILED, OFF, RUNNING, Script

if False:  # types only
    from collections.abc import Callable
    from typing import Any

    from firmware.hub import Hub
    from meterport.reading import Reading

_LOOK_MS = const(1000)
_CROWDED_LOOKS = const(3)  # in a row; fewer than shedding.py takes to blame one of the firmware's own parts
_LONGEST_OVERRUN_MS = const(2000)  # the meter's UART holds about that much
_SAVE_BUDGET_S = const(900)
_SPARE_SAVES = const(8)


class Scripts(Part):
    _is_loaded = False
    _errand: "asyncio.Task | None" = None  # loading, or talking to the broker: the watch waits for neither
    _announced: "Any" = None  # the outline that the broker knows
    _greedy = ""  # the script that a coming restart is for
    _crowded_looks = _saves = 0

    def __init__(self, hub: "Hub") -> None:
        super().__init__(hub)
        self._scripts: "list[Script]" = []
        self._retained: "dict[str, str]" = {}  # by topic, the script that it is about
        change_notes({"scripts": {"outputs": []}})

    def on_reading(self, reading: "Reading") -> None:
        for script in self._scripts:
            script.call(script.namespace.get("on_reading"), reading)

    def on_prices(self, _: None) -> None:
        for script in self._scripts:
            script.prices = None

    on_zone = on_prices

    def on_script(self, name: str) -> None:
        """Those that are off are looked at anew as well: one may have been one too many."""
        from firmware.scripts.files import keep_about

        for script in [script for script in self._scripts if script.name == name or script.state == OFF]:
            script.stop(OFF, "")
            self._scripts.remove(script)
            if script.name == name:
                keep_about(name, "values", script.values)
        keep_about(name, "off", None)
        self._is_loaded = False
        self.wake()

    def running_scripts(self) -> "list[Script]":
        return [script for script in self._scripts if script.state == RUNNING]

    def script_states(self) -> dict:
        return {script.name: {"state": script.state, "problem": script.problem} for script in self._scripts}

    async def run(self) -> None:
        while True:
            self._watch_heap()
            for script in self._scripts:
                self._watch(script)
            if (self._errand is None or self._errand.done()) and self._has_work():
                self._errand = asyncio.create_task(self._catch_up())
            await self.sleep(_LOOK_MS)

    def _watch_heap(self) -> None:
        if not self.hub.queue.running:  # a turn takes what there is, and gives it back
            is_suspect = self.running_scripts() and is_crowded()
            self._crowded_looks = self._crowded_looks + 1 if is_suspect else 0
            if self._crowded_looks >= _CROWDED_LOOKS:
                self._restart_without("")

    def _watch(self, script: Script) -> None:
        if not self.hub.is_fresh():
            script.turn_outputs_off()
        if script.overrun_ms > _LONGEST_OVERRUN_MS and script.state == RUNNING:
            self._stop(script, FAILED, "it kept the meter waiting; pause with await asyncio.sleep()")
        if script.has_new_values and self._saves < _SPARE_SAVES + self.hub.uptime // _SAVE_BUDGET_S:
            self._saves += 1
            _save_values(script)

    def _on_error(self, script: Script, error: BaseException) -> None:
        from firmware.scripts.blame import describe_error

        if isinstance(error, MemoryError):  # on a crowded heap, another script may be the cause
            self._restart_without("" if is_crowded() else script.name)
        script.stop(FAILED, "")  # first, since the description needs memory
        self._stop(script, FAILED, describe_error(script.name, error))

    def _stop(self, script: Script, state: str, problem: str) -> None:
        script.stop(state, problem)
        log("scripts", "%s: %s" % (script.name, problem))

    def _restart_without(self, name: str) -> None:
        """Without a name, it is the one that holds the most. The other parts get room to save first."""
        heaviest = abandon_and_weigh(self._scripts)
        self._greedy = name or heaviest
        self.hub.restart("out of memory", True)

    def stop(self) -> None:
        """blame.py reads the note only if this restart is for lack of memory."""
        heaviest = abandon_and_weigh(self._scripts)
        change_notes({"scripts": {"heaviest": self._greedy or heaviest}})
        self.on_save(None)

    def on_save(self, _: None) -> None:
        for script in self._scripts:
            if script.has_new_values:
                _save_values(script)

    def _outline(self) -> list:
        """It changes whenever the broker has to hear of more than a value."""
        sizes = [(id(one), one.state, len(one.entities), len(one.listeners)) for one in self._scripts]
        return [self.hub.broker, sizes]

    def _has_work(self) -> bool:
        if not self._is_loaded or not self.hub.broker:
            return not self._is_loaded
        return self._outline() != self._announced or bool(self._due_entities())

    def _due_entities(self) -> list:
        return [entity for script in self._scripts for entity in script.entities if entity.is_due()]

    async def _catch_up(self) -> None:
        from firmware.scripts.announce import announce

        while not self._is_loaded:
            async with self.hub.queue:
                self._is_loaded = not self._start_next()
            await asyncio.sleep_ms(0)
        outline = self._outline()
        if self.hub.broker and outline != self._announced:
            if await announce(self.hub, self._scripts[:], self._retained, self._listener):
                self._announced = outline
        for entity in self._due_entities():
            await entity.send_value()
        if self._is_loaded and not self._scripts:
            self._retire()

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
            self._stop(script, OFF, problem)
            return True
        log("scripts", script.name + " starts")
        path = files.path_of(script.name)
        clear_for_compiling()
        script.call(execfile, path, script.namespace)  # noqa: F821  MicroPython's; it reads a line at a time
        script.overrun_ms = 0  # compiling is slow, and happens once
        script.call(script.namespace.get("run"))
        return True

    def _listener(self, topic: str, cut_at: int) -> "Callable[[bytes], None]":
        """The connection has one for each topic, which several scripts may want."""

        def deliver(payload: bytes) -> None:
            if len(payload) >= cut_at:
                return  # the connection has kept only its start
            try:
                text = payload.decode()
            except UnicodeError:
                return  # a stranger's message must not stop the script
            for script in self._scripts:
                script.call(script.listeners.get(topic), text)

        return deliver

    def _retire(self) -> None:
        """Without the folder, this part is off."""
        from firmware.scripts.files import FOLDER

        try:
            os.rmdir(FOLDER)
        except OSError:
            return  # the owner keeps other files there
        self.hub.changed.append("scripts")


def _save_values(script: Script) -> None:
    from firmware.scripts.files import keep_about

    script.has_new_values = False
    keep_about(script.name, "values", script.values)
