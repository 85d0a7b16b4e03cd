"""One run of MicroPython, from its start to a reset: its threads' requests, and the answers.

Only one thread runs at a time, as under the ESP32's GIL, which the unix port lacks: an answer is
held back until the running thread waits.
"""

import itertools
import os
import struct
import time
from collections import deque
from contextlib import suppress
from pathlib import Path
from selectors import EVENT_READ
from types import GeneratorType
from typing import Any, Protocol

from p1dongle.errors import UserError
from p1dongle.sim import patience
from p1dongle.sim.calls import FIRMWARE_ERRORS, perform
from p1dongle.sim.channel import NO_STATE, Channel, Op, Request
from p1dongle.sim.clock import NEVER, SECOND
from p1dongle.sim.console import Console
from p1dongle.sim.errands import Errands
from p1dongle.sim.esp32 import costs
from p1dongle.sim.esp32.api import Blocking, Exposed, Namespace, Reset, Source, Until
from p1dongle.sim.esp32.chip import Chip
from p1dongle.sim.esp32.system import TICKS_MASK, reset
from p1dongle.sim.esp32.uart import HAS_BYTES
from p1dongle.sim.flash import Flash
from p1dongle.sim.interpreter import Process
from p1dongle.sim.world import World

STUCK_CPU_S = 0.5  # after this much CPU time without a request, a busy loop runs at the clock's speed
LONGEST_TURN_S = 5  # real time; a thread that is silent for longer waits for a lock, not for a busy host
MOST_CREDIT_MS = 10_000
HEAP_QUERIES = (b"mem_free", b"mem_alloc", b"data_regions")  # frequent, and of no concern to the console
GIVE_WAY = (Op.WAIT, Op.CALL, Op.PLAIN_CALL)  # while one of these blocks, an errand can run in its place


class Board(Protocol):
    """What outlasts a session; see board.py."""

    world: World
    chip: Chip
    flash: Flash
    console: Console
    errands: Errands
    machine_code: dict[str, list[int]]
    slowdown: float

    def advance(self, microseconds: int) -> None: ...

    def in_step(self) -> None: ...


class Session:
    def __init__(self, board: Board, process: Process, main: Channel, folder: Path) -> None:
        self._board, self.process, self._main, self._folder = board, process, main, folder
        self._world, self._chip, self._clock = board.world, board.chip, board.world.clock
        self.interrupted = False
        self._channels: list[Channel] = []
        self._names = map(str, itertools.count(1))
        self._running: Channel | None = main
        self._turn_ends = 0.0
        self._held: deque[tuple[Channel, Any]] = deque()
        self._greeted = self._prompted = False
        self._unbroken_cpu = 0.0
        self._told_ms, self._told_ready = self._chip.ticks_us // 1000, 0
        self._told_due = 0, 0  # of UART1 and UART2
        self._thread_ran = False  # it may have set a flag that the main thread is about to wait for
        self._imported = 0
        self._machine_code = board.machine_code
        python_heap = self._chip.python_heap
        self._services = Namespace(
            begin=python_heap.begin,
            mem_alloc=lambda: python_heap.used,
            mem_free=lambda: python_heap.free + self._chip.heap.largest,
            data_regions=lambda: self._regions(code=False),
            code_regions=lambda: self._regions(code=True),
            with_machine_code=lambda: tuple(self._machine_code),
            take_interrupt=lambda: self._chip.gpio.interrupts.pop(0).id,
            start_tls=lambda sock: sock.start_tls(),
            module=self._chip.modules.__getitem__,
            prompt=self._prompt,
            failed=board.console.failed,
            soft_reset=lambda: reset("soft"),
            new_thread=self._new_thread,
            report=board.errands.report,
            resume=board.errands.resume,
        )
        self._add(main)
        self._world.watch(process.output, EVENT_READ, lambda _: self._read_output())

    def close(self) -> None:
        with suppress(Reset, UserError, OSError):
            self._read_output()
        self._world.unwatch(self.process.output)
        self.process.kill()
        for channel in list(self._channels):
            self._remove(channel)

    def deadline(self) -> int | None:
        """Let those go on that can. If all wait, returns when the first wait ends."""
        if self._running and len(self._channels) == 1:  # as after most answers
            return None
        main, errands = self._main, self._board.errands
        if main.job and self.interrupted and not self._board.console.idle:
            self.interrupted, main.job = False, None
            self._held.append((main, KeyboardInterrupt()))
        elif main.job and errands and main.op in GIVE_WAY and not self._is_over(main.until):
            self._held.append((main, errands.take((main.job, main.until))))
            main.job = None
        for channel in self._channels:
            if channel.job and self._is_over(channel.until):
                self._resume(channel)
        if self._running and len(self._channels) > 1 and time.monotonic() > self._turn_ends:
            self._running = None
        if self._held and not self._running:
            self._answer(*self._held.popleft())
        return self._first_deadline() if main.job and not self._running else None

    def watch_busy_loop(self) -> None:
        if self._greeted:
            seconds = self.process.new_cpu_seconds()
            self._unbroken_cpu += seconds
            stuck = self._unbroken_cpu > STUCK_CPU_S
            self._board.advance(int(seconds * SECOND * max(self._board.slowdown, self._clock.speed * stuck)))
            if stuck and self.interrupted:
                self.interrupted = False
                self.process.interrupt()

    def _is_over(self, until: Until) -> bool:
        return bool(self._clock.now >= until.deadline or until.ready())

    def _first_deadline(self) -> int:
        return min([channel.until.deadline for channel in self._channels if channel.job], default=NEVER)

    def _add(self, channel: Channel) -> None:
        self._channels.append(channel)
        self._world.watch(channel.requests, EVENT_READ, lambda _: self._serve(channel))

    def _remove(self, channel: Channel) -> None:
        self._world.unwatch(channel.requests)
        self._channels.remove(channel)
        channel.close()

    def _read_output(self) -> None:
        with suppress(BlockingIOError):
            while data := os.read(self.process.output, 65536):
                self._world.write_log(data)
                self._board.console.write(data)
            if not self._prompted:
                last_words = self._world.log.decode(errors="replace").strip().rpartition("\n")[2]
                raise UserError(f"MicroPython ended before boot.py; is --heap too small? {last_words}")
            self._world.say("MicroPython crashed")
            raise Reset("hard")

    def _serve(self, channel: Channel) -> None:
        request = channel.receive()
        if channel is self._running:
            self._running = None
        self._thread_ran |= channel is not self._main
        if request.op == Op.END:
            self._chip.heap.release("thread", channel.name)
            return self._remove(channel)
        if channel is self._main:
            self._greeted, self._unbroken_cpu = True, 0.0
            self._told_ms += request.spent_ms
            computed = self.process.new_cpu_seconds() * self._board.slowdown
            self._board.advance(request.spent_ms * 1000 + int(computed * SECOND))
            self._world.wake_ups += request.wake_ups
            if request.heap_used:
                self._chip.python_heap.observe(request.heap_used)
            if request.imported != self._imported:
                self._follow_imports(request.imported)
        try:
            result = self._perform(request)
        except FIRMWARE_ERRORS as error:
            result = error
        if isinstance(result, GeneratorType):
            channel.job = result
            self._resume(channel)
        elif request.op == Op.WAIT:
            self._held.append((channel, self._while_computing() if channel is self._main else None))
        else:
            self._answer(channel, result)

    def _follow_imports(self, imported: int) -> None:
        new, self._imported = imported & ~self._imported, imported
        for bit, functions in enumerate(reversed(self._machine_code.values())):
            for size in functions if new >> bit & 1 else ():
                self._chip.heap.take("machine code", size + costs.FUNCTION, code=True)

    def _regions(self, code: bool) -> bytes:
        return b"".join(struct.pack("4i", *region) for region in self._chip.heap.info(code))

    def _while_computing(self) -> KeyboardInterrupt | Source | None:
        """A firmware that never has to wait still asks for the time, and can be got at then."""
        if self.interrupted:
            self.interrupted = False
            return KeyboardInterrupt()
        return self._board.errands.take() if self._board.errands else None

    def _perform(self, request: Request) -> Any:
        if request.target:
            return perform(self._chip, self._chip.find(request.target), request)
        if request.op == Op.WAIT:
            return self._wait(request.a, request.b) if request.a else None
        if request.op == Op.WRITE:
            flash, block, offset = self._board.flash, request.a, request.b
            return self._board.advance(
                flash.erase(block) if offset < 0 else flash.program(block, offset, request.data)
            )
        if request.text not in HEAP_QUERIES:
            self._read_output()  # so that the console gets what was printed before its prompt
        return perform(self._chip, self._services, request)

    def _wait(self, milliseconds: int, uarts: int) -> Blocking[None]:
        """asyncio's poll. It ends early for whatever the last answer could not foresee."""
        chip = self._chip

        def has_news() -> bool:
            if self._thread_ran or chip.gpio.interrupts or chip.stack.ready != self._told_ready:
                return True
            chip.uarts.admit()
            return any(
                uarts >> number & 1 and max(chip.uarts.due(number), self._clock.now) < due
                for number, due in enumerate(self._told_due, 1)
            )

        deadline = self._clock.now + (milliseconds if milliseconds > 0 else MOST_CREDIT_MS) * 1000
        yield Until(deadline, has_news)
        self._thread_ran = False

    def _prompt(self) -> Blocking[Source]:
        self._prompted = True
        self.interrupted &= self._board.console.starting
        return self._board.console.prompt()

    def _new_thread(self) -> str:
        name = next(self._names)
        if not self._chip.heap.take("thread", self._chip.thread_stack, small=costs.THREAD, owner=name):
            raise OSError("can't create thread")
        channel = Channel(self._folder, name)
        self._add(channel)
        self._held.append((channel, None))  # it begins by waiting for its turn
        return "/" + channel.name

    def _resume(self, channel: Channel) -> None:
        assert channel.job
        try:
            channel.until = next(channel.job)
            return
        except StopIteration as end:
            result = end.value
        except FIRMWARE_ERRORS as error:
            result = error
        channel.job = None
        self._held.append((channel, result))

    def _answer(self, channel: Channel, result: Any) -> None:
        if isinstance(result, Exposed):
            self._chip.register(result)
        self._running = channel
        if len(self._channels) > 1:
            self._turn_ends = patience.deadline(LONGEST_TURN_S)
        channel.answer(result, self._state() if channel is self._main else NO_STATE)

    def _state(self) -> tuple[int, ...]:
        """The rest of an answer, as channel.py lists it. It runs for every request, so it makes few calls."""
        chip, clock = self._chip, self._clock
        gpio = chip.gpio
        chip.uarts.admit()
        self._board.in_step()
        now, ticks = clock.now, chip.ticks_us // 1000
        step, self._told_ms, self._told_ready = ticks - self._told_ms, ticks, chip.stack.ready
        limit = min(chip.bites_at, now + clock.credit(), now + MOST_CREDIT_MS * 1000)
        if self._thread_ran:
            limit = now
        elif len(self._channels) > 1:
            limit = now if self._held else min(limit, self._first_deadline())
        self._told_due = due_1, due_2 = chip.uarts.due(1), chip.uarts.due(2)
        rtc_ms = chip.rtc.microseconds // 1000
        return (
            step,
            ticks & TICKS_MASK,
            rtc_ms // 1000,
            rtc_ms % 1000,
            (limit - now) // 1000 if limit > now else 0,
            chip.stack.ready,
            gpio.levels,
            gpio.latches,
            min((due_1 - now) // 1000, TICKS_MASK) if due_1 > now else -(due_1 == HAS_BYTES),
            min((due_2 - now) // 1000, TICKS_MASK) if due_2 > now else -(due_2 == HAS_BYTES),
            len(gpio.interrupts),
            chip.python_heap.collect_at,
            chip.heap.changes,
        )
