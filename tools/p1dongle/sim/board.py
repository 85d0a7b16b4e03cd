"""The simulator's thread: it switches the chip on, moves the clock while the firmware waits, and resets."""

import os
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from selectors import EVENT_READ

from p1dongle.sim.channel import Channel
from p1dongle.sim.clock import SECOND
from p1dongle.sim.console import Console
from p1dongle.sim.errands import Errands
from p1dongle.sim.esp32.api import Reset
from p1dongle.sim.esp32.chip import Chip
from p1dongle.sim.flash import Flash
from p1dongle.sim.interpreter import Interpreter, Process
from p1dongle.sim.session import Session
from p1dongle.sim.world import World

LONGEST_SLEEP_S = 0.02  # real time between two looks at the clock
MAX_RESETS_KEPT = 1000


class Board:
    """Other threads hold `lock` while they touch the board or its world, and then call `wake`."""

    def __init__(self, world: World, flash: Flash, interpreter: Interpreter, heap: str, folder: Path) -> None:
        self.world, self.flash = world, flash
        self._interpreter, self._heap, self._folder = interpreter, heap, folder
        self.lock = threading.RLock()
        self.chip = Chip(world, "power", None)
        self.console = Console(world, self._interrupt)
        world.interrupt = self._interrupt
        self.errands = Errands()
        self.session: Session | None = None
        self.resets: list[str] = []
        self.when_in_step: list[Callable[[], None]] = []
        self.slowdown = 1.0
        self.machine_code: dict[str, list[int]] = {}  # see machine_code.py
        self.failure: BaseException | None = None
        self._has_reset = threading.Condition(self.lock)
        self._forced: Reset | None = None
        self._cause, self._power_returns = "power", 0
        self._thread: threading.Thread | None = None
        self._stopping = False
        self._bell = os.pipe()
        os.set_blocking(self._bell[1], False)
        world.watch(self._bell[0], EVENT_READ, self._hear_bell)

    @property
    def running(self) -> bool:
        return self._thread is not None and self._thread.is_alive()

    def start(self) -> None:
        self._stopping = False
        self.world.clock.pace.restart()
        self._thread = threading.Thread(target=self._run, name="simulator", daemon=True)
        self._thread.start()

    def wake(self) -> None:
        if self.running:
            with suppress(BlockingIOError):
                os.write(self._bell[1], b"!")

    def force(self, reset: Reset) -> None:
        """Reset from another thread, and wait until it has happened."""
        with self.lock:
            self._forced = reset
            self.wake()
            while self._forced and self.running:
                self._has_reset.wait(LONGEST_SLEEP_S)
            self._forced = None

    def stop(self) -> None:
        self._stopping = True
        self.wake()
        if self._thread:
            self._thread.join()

    def close(self) -> None:
        self.console.close()
        self.world.unwatch(self._bell[0])
        for end in self._bell:
            os.close(end)

    def advance(self, microseconds: int) -> None:
        self.world.clock.advance(microseconds)
        if self.world.clock.now >= self.chip.bites_at:
            raise Reset("watchdog")

    def in_step(self) -> None:
        """Called when the firmware has no time in hand that the clock does not know of."""
        while self.when_in_step:
            self.when_in_step.pop(0)()
        self.chip.radio.check_supply()
        awaiting_peer = self.chip.stack.awaiting_peer() or self.console.in_use
        serving = bool(self.chip.stack.web_clients)
        self.world.clock.choose_pace(awaiting_peer, self.world.wires["rx"].hurried, serving)

    def _run(self) -> None:
        timeout = 0.0
        try:
            while not self._stopping:
                events = self.world.selector.select(timeout)
                with self.lock:
                    try:
                        idle = True
                        for key, mask in events:
                            idle &= key.fd == self._bell[0]
                            if self.world.still_watches(key):
                                key.data(mask)
                        timeout = self._step(idle)
                    except Reset as reset:
                        self._reset(reset)
                        timeout = 0
        except BaseException as error:
            self.failure = error
        finally:
            with self.lock:
                self._switch_off(Reset("power"))

    def _step(self, idle: bool) -> float:
        """Move on as far as possible, and return how many real seconds to sleep."""
        if self._forced:
            raise self._forced
        if self.session is None:
            if self.world.clock.now < self._power_returns:
                return self._pass_time(self._power_returns)
            self.session = self._boot()
        deadline = self.session.deadline()
        if deadline is not None:
            timeout = self._pass_time(min(deadline, self.chip.bites_at))
            return LONGEST_SLEEP_S if self.session.deadline() is None else timeout
        if idle:
            self.session.watch_busy_loop()
        return LONGEST_SLEEP_S

    def _pass_time(self, deadline: int) -> float:
        clock, acted = self.world.clock, bool(self.when_in_step)
        self.in_step()
        if acted:  # the firmware sees it before time goes on
            return 0
        wanted = max(min(deadline, clock.next_timer, clock.next_hold) - clock.now, 0)
        allowance = clock.pace.allowance()
        self.advance(min(wanted, max(allowance, 0)))
        self.chip.uarts.collect()
        return min(max(wanted - allowance, 0) / clock.pace.rate / SECOND, LONGEST_SLEEP_S)

    def _boot(self) -> Session:
        if not self.chip.alive:
            self.chip = Chip(self.world, self._cause, self.chip)
        self.console.restart(self._cause)
        main = Channel(self._folder, "0")
        return Session(self, Process(self._interpreter, self._heap, self._folder), main, self._folder)

    def _reset(self, reset: Reset) -> None:
        self._switch_off(reset)
        self.resets = [*self.resets[1 - MAX_RESETS_KEPT :], reset.cause]
        self.world.say(f"reset: {reset.cause}")
        if reset is self._forced:
            self._forced = None
            self._has_reset.notify_all()

    def _switch_off(self, reset: Reset) -> None:
        if self.session:
            self.session.close()
        self.session, self._cause = None, reset.cause
        self._power_returns = self.world.clock.now + int(reset.off_seconds * SECOND)
        self.errands.report("the dongle was reset", failed=True)
        if reset.cause == "soft":
            self.chip.soft_reset()
        else:
            self.chip.stop()

    def _interrupt(self) -> None:
        if self.session:
            self.session.interrupted = True

    def _hear_bell(self, events: int) -> None:
        os.read(self._bell[0], 4096)
