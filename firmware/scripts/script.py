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
_HARMLESS_MS = const(20)  # a step that is no longer keeps nobody waiting

_rtc = machine.RTC()
_asyncio: "Any" = asyncio
_run_loop, _new_loop = _asyncio.core.run_until_complete, _asyncio.new_event_loop
start_unguarded = asyncio.create_task  # also during a step, when `asyncio.create_task` is the script's


class Script:
    state = RUNNING
    problem = ""
    api: "Any" = None  # what its `import dongle` gives
    prices: "Any" = None  # as the API last read them
    blocked_ms = 0  # how long it has kept the other tasks waiting, since the runner last looked
    has_new_values = is_in_step = False
    _notes = _marked_notes = b""
    _reading_task: "asyncio.Task | None" = None

    def __init__(self, name: str, on_error: "Callable[[Script, BaseException], None]") -> None:
        self.name, self._on_error = name, on_error
        self.namespace: "dict[str, Any]" = {"__name__": "__main__"}
        self.values: "dict[str, Any]" = {}  # that outlast a restart
        self.outputs: "list[Any]" = []
        self.entities: "list[Any]" = []
        self.listeners: "dict[str, Callable]" = {}  # by MQTT topic
        self.subscribed: "list[str]" = []  # those topics, once the present connection has them
        self._tasks: "list[tuple[asyncio.Task, list]]" = []  # each with a list that holds its coroutine

    def take_reading(self, reading: "Any") -> None:
        """It is passed over while an async handler is busy with an earlier one."""
        if self._reading_task is None or self._reading_task.done():
            self._reading_task = self.call(self.namespace.get("on_reading"), reading)

    def call(self, handler: "Callable | None", *args: "Any") -> "asyncio.Task | None":
        """An async handler becomes a task."""
        if handler is not None and self.state == RUNNING:
            try:
                result = self._step(handler, *args)
                if hasattr(result, "send"):
                    return self._start_task(result, True)
            except (Exception, SystemExit, asyncio.CancelledError) as error:
                self._fail(error)
        return None

    def _step(self, function: "Callable", *args: "Any") -> "Any":
        began = time.ticks_ms()
        self.mark()
        try:
            self.is_in_step = True
            sys.modules["dongle"] = self.api
            _lend_asyncio(self._start_task, _refuse_loop, asyncio.get_event_loop)
            return function(*args)
        finally:
            _lend_asyncio(start_unguarded, _run_loop, _new_loop)
            self.is_in_step = False
            self.unmark()
            self.blocked_ms += max(0, time.ticks_diff(time.ticks_ms(), began) - _HARMLESS_MS)

    def mark(self) -> None:
        """Adds `in_script` to the notes' text. Parsing them twice for each step would be slow."""
        self._notes = _rtc.memory()
        self._marked_notes = self._notes[:-1] + b',"in_script":"%s"}' % self.name.encode()
        self.mark_again()

    def mark_again(self) -> None:
        """As in its last step. This needs no memory."""
        _rtc.memory(self._marked_notes)

    def unmark(self) -> None:
        _rtc.memory(self._notes)

    def _start_task(self, coroutine: "Any", is_handler: bool = False) -> asyncio.Task:
        if not hasattr(coroutine, "send"):
            raise TypeError("coroutine expected")
        self._tasks = [(task, holder) for task, holder in self._tasks if not task.done()]
        if len(self._tasks) >= _MAX_TASKS:
            raise RuntimeError("a script may have at most %d tasks" % _MAX_TASKS)
        holder = [coroutine]
        task = start_unguarded(self._step_through(holder, is_handler))
        self._tasks.append((task, holder))
        return task

    def _step_through(self, holder: list, is_handler: bool) -> "Generator":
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
        except asyncio.CancelledError as error:
            if not is_handler:  # the script may cancel the tasks that it has started itself
                raise
            self._fail(error)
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

    def stop(self, state: str) -> None:
        self.state = state
        self.turn_outputs_off()
        for task, _ in self._tasks:
            if task is not asyncio.current_task():
                task.cancel()
        self.outputs = []  # the next script may take their pins
        self.namespace, self.listeners, self._tasks = {}, {}, []

    def turn_outputs_off(self) -> None:
        for output in self.outputs:
            output.value(False)

    def abandon(self) -> None:
        """Before a restart. It frees all at once, and needs no memory until it has."""
        self.state = OFF
        self.namespace.clear()
        self.listeners.clear()
        for _, holder in self._tasks:
            holder.clear()
        self.turn_outputs_off()


def _lend_asyncio(create_task: "Callable", run_loop: "Callable", new_loop: "Callable") -> None:
    """So a script's tasks are guarded however it starts them, and it cannot take or wipe the one loop."""
    _asyncio.create_task = _asyncio.core.create_task = create_task
    _asyncio.core.run_until_complete = run_loop
    _asyncio.new_event_loop = new_loop


def _refuse_loop(_: object) -> None:
    raise RuntimeError("asyncio is running already: write async def run() instead")
