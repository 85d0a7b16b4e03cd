"""What all of a chip's peripherals share: its clock, its heaps, and the objects that the firmware holds."""

import itertools
from collections.abc import Callable
from typing import Any, TypeVar

from p1dongle.sim.clock import NEVER, SECOND
from p1dongle.sim.esp32 import costs, python_heap
from p1dongle.sim.esp32.api import Errno, Exposed, os_error
from p1dongle.sim.esp32.system_heap import SystemHeap
from p1dongle.sim.world import World

FIRST_ID = 1 << 29  # pins, UARTs and sockets have ids of their own below this
E = TypeVar("E", bound=Exposed)


class Core:
    def __init__(self, world: World, cause: str, survivor: "Core | None") -> None:
        self.world, self.name, self.cause = world, world.chip_name, cause
        self.alive = True
        self.megahertz = 160
        self.bites_at = NEVER
        self._started = world.clock.now
        self._powered: int = survivor._powered if survivor else self._started
        self.objects: dict[int, Exposed] = {}
        self._ids = itertools.count(FIRST_ID)
        self.memory = costs.CHIPS[self.name]
        self.heap = SystemHeap(self.memory, world.shortage)
        self.python_heap = python_heap.PythonHeap(self.memory, self.heap)
        self.thread_stack = costs.THREAD_STACK

    @property
    def ticks_us(self) -> int:
        return self.world.clock.now - self._started + self.world.first_tick_ms * 1000

    @property
    def powered_seconds(self) -> float:
        return (self.world.clock.now - self._powered) / SECOND

    def register(self, model: E) -> E:
        model.id = model.id or next(self._ids)
        self.objects[model.id] = model
        return model

    def find(self, number: int) -> Exposed:
        if number not in self.objects:
            raise os_error(Errno.EBADF)
        return self.objects[number]

    def after(self, seconds: float, action: Callable[[], Any]) -> None:
        self.world.clock.after(seconds, lambda: action() if self.alive else None)
