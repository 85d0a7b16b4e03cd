"""Runs one script in steps, and stops it when it raises.

A step is the file's top level, one call of a handler, or one of its tasks up to the next `await`. During a
step the reset notes name the script, so that blame.py knows who has hung or crashed the chip.
"""

import asyncio
import sys
import time

import machine
from micropython import const

if False:  # types only
    from collections.abc import Callable, Generator
    from typing import Any

RUNNING, FAILED, OFF = "running", "failed", "off"

_MAX_TASKS = const(16)

_rtc = machine.RTC()
_asyncio: "Any" = asyncio
_run_loop = _asyncio.core.run_until_complete
start_unguarded = asyncio.create_task  # also during a step, when `asyncio.create_task` is the script's


class Script:
    state = RUNNING
    problem = ""
    api: "Any" = None  # what its `import dongle` gives
    overrun_ms = 0  # how much longer it has lately run than waited
    has_new_values = False
    prices: "Any" = None  # see facts.py
    _notes = b""  # the reset notes without its name, during a step

    def __init__(self, name: str, on_error: "Callable[[Script, BaseException], None]") -> None:
        self.name, self._on_error = name, on_error
        self.namespace: "dict[str, Any]" = {"__name__": name}
        self.values: "dict[str, Any]" = {}  # that outlast a restart
        self.outputs: "list[Any]" = []
        self.entities: "list[Any]" = []
        self.listeners: "dict[str, Callable]" = {}  # by MQTT topic
        self._tasks: "list[tuple[asyncio.Task, list]]" = []  # each with a list that holds its coroutine
        self._handlers: "dict[Callable, asyncio.Task]" = {}  # the async ones, and their latest calls
        self._paused_at: "Any" = time.ticks_ms()

    def call(self, handler: "Callable | None", *args: "Any") -> None:
        """An async handler becomes a task, and is passed over while that lasts."""
        if handler is None or self.state != RUNNING:
            return
        try:
            if handler not in self._handlers or self._handlers[handler].done():
                result = self._step(handler, *args)
                if hasattr(result, "send") and self.state == RUNNING:
                    self._handlers[handler] = self._start_task(result)
        except (Exception, SystemExit, asyncio.CancelledError) as error:
            self._fail(error)

    def _step(self, function: "Callable", *args: "Any") -> "Any":
        began = time.ticks_ms()
        waited = abs(time.ticks_diff(began, self._paused_at))
        try:
            self.mark()
            sys.modules["dongle"] = self.api
            _lend_asyncio(self._start_task, _refuse_loop)
            return function(*args)
        finally:
            _lend_asyncio(start_unguarded, _run_loop)
            self.unmark()
            self._paused_at = time.ticks_ms()
            self.overrun_ms = max(0, self.overrun_ms - waited) + time.ticks_diff(self._paused_at, began)

    def mark(self) -> None:
        """Adds `in_script` to the notes' text. Parsing them twice for each step would be slow."""
        self._notes = _rtc.memory()
        _rtc.memory(self._notes[:-1] + b',"in_script":"%s"}' % self.name.encode())

    def unmark(self) -> bool:
        """False if no step is under way."""
        notes, self._notes = self._notes, b""
        if notes:
            _rtc.memory(notes)
        return bool(notes)

    def _start_task(self, coroutine: "Any") -> asyncio.Task:
        if not hasattr(coroutine, "send"):
            raise TypeError("coroutine expected")
        self._tasks = [(task, holder) for task, holder in self._tasks if not task.done()]
        if len(self._tasks) >= _MAX_TASKS:
            raise RuntimeError("a script may have at most %d tasks" % _MAX_TASKS)
        holder = [coroutine]
        task = start_unguarded(self._step_through(holder))
        self._tasks.append((task, holder))
        return task

    def _step_through(self, holder: list) -> "Generator":
        """Stands between asyncio and one of the script's coroutines."""
        thrown = None
        try:
            while self.state == RUNNING:
                self._step(holder[0].throw if thrown else holder[0].send, thrown)
                try:
                    thrown = yield
                except (Exception, asyncio.CancelledError) as error:
                    thrown = error
            self._step(holder[0].throw, asyncio.CancelledError())
            yield  # a bare `except` has swallowed that. It waits once more, and is never resumed.
        except StopIteration as end:
            return end.value
        except MemoryError as error:
            self._fail(error)
        except (Exception, SystemExit) as error:
            yield from _asyncio.sleep_ms(0)  # `wait_for` begins to wait only after the first step
            is_awaited = _asyncio.current_task().state is not True
            if is_awaited and isinstance(error, Exception):  # the other task may catch it
                raise
            self._fail(error)
        finally:
            holder.clear()

    def _fail(self, error: BaseException) -> None:
        if self.state == RUNNING:
            self._on_error(self, error)

    def stop(self, state: str, problem: str) -> None:
        self.state, self.problem = state, problem
        self.turn_outputs_off()
        for task, _ in self._tasks:
            if task is not asyncio.current_task():
                task.cancel()
        self.outputs = []  # the next script may take their pins
        self.namespace, self.listeners, self._handlers, self._tasks = {}, {}, {}, []

    def turn_outputs_off(self) -> None:
        for output in self.outputs:
            output.value(False)

    def abandon(self) -> None:
        """Before a restart. It frees all at once, and needs no memory itself."""
        self.state = OFF
        self.turn_outputs_off()
        self.namespace.clear()
        self.listeners.clear()
        for _, holder in self._tasks:
            holder.clear()


def _lend_asyncio(create_task: "Callable", run_loop: "Callable") -> None:
    """So the tasks that a script starts, by whatever way, are guarded and end with it."""
    _asyncio.create_task = _asyncio.core.create_task = create_task
    _asyncio.core.run_until_complete = run_loop


def _refuse_loop(_: object) -> None:
    raise RuntimeError("asyncio is running already: write async def run() instead")
