"""Python's heap as a chip would have it, after py/gc.c: areas that come out of the system heap.

The interpreter's real heap is one block, sized to hold `--heap` of a chip's bytes. Each request tells how
much of it is in use, which is converted here. Beyond `collect_at` the stand-ins collect first, as a chip does
when an allocation fails, so a larger figure is all live and makes the heap grow.

Which object lies in which area is not known. An area that small allocations have run into stays, since one
survivor among them is enough to keep it. Those that were made for one large allocation are taken to be empty,
and are given back, once the others can easily hold everything.
"""

from dataclasses import dataclass

from p1dongle.sim.esp32 import costs
from p1dongle.sim.esp32.system_heap import SystemHeap

NAME = "Python's growth"
NEVER_COLLECT = (1 << 30) - 1


def interpreter_heap(memory: costs.Memory, bits: int, cap: int | None) -> int:
    """A real heap that holds `cap` of a chip's bytes, or as much as Python could get there with Wi-Fi on."""
    system = sum(region.free for region in memory.regions if region.data)
    most = memory.first_area + system - costs.NETWORK_STACK - costs.WIFI_DRIVER - costs.WIFI_JOINED
    return costs.STAND_INS[bits] + int((cap or most) / _scale(memory, bits))


def _scale(memory: costs.Memory, bits: int) -> float:
    return memory.bulk * (costs.BYTES_PER_64_BIT_BYTE if bits == 64 else 1)


@dataclass(eq=False)
class Area:
    size: int
    stays: bool


def _capacity(areas: list[Area]) -> int:
    return int(sum(area.size for area in areas) * (1 - costs.AREA_TABLES))


class PythonHeap:
    def __init__(self, memory: costs.Memory, system: SystemHeap) -> None:
        self._memory, self._system = memory, system
        self._set_areas([Area(memory.first_area, stays=True)])
        self._scale = 0.0  # until the stand-ins are in place
        self._stand_ins = self._limit = 0
        self.used = costs.BARE_PYTHON

    def begin(self, used: int, free: int, bits: int) -> None:
        """The real heap, with the stand-ins in it and nothing of the firmware."""
        self._scale = _scale(self._memory, bits)
        self._stand_ins = used
        self._limit = self._converted(used + free)

    @property
    def total(self) -> int:
        """No more than `--heap` allows, so that free bytes can really be had."""
        return min(self._capacity, self._limit)

    @property
    def free(self) -> int:
        return max(self.total - self.used, 0)

    @property
    def collect_at(self) -> int:
        """In the interpreter's bytes. Once the heap cannot grow, only `--heap` limits it."""
        if not self._scale or self._system.largest < costs.LEAST_AREA and all(a.stays for a in self._areas):
            return NEVER_COLLECT
        return self._stand_ins + int((self._room - costs.BARE_PYTHON) / self._scale)

    def observe(self, interpreter_bytes: int) -> None:
        if not self._scale:
            return
        before, self.used = self.used, self._converted(interpreter_bytes)
        if self._room > self._staying_room and self.used <= self._staying_room - costs.LEAST_AREA:
            for area in self._areas:
                if not area.stays:
                    self._system.release(NAME, area)
            self._set_areas([area for area in self._areas if area.stays])
        while self.used > self._room and self._system.largest >= costs.LEAST_AREA:
            self._grow(int((self.used - before) / self._scale))

    def _grow(self, wanted: int) -> None:
        """It doubles, or else takes the largest block that the system has."""
        size = min(sum(area.size for area in self._areas), self._system.largest)
        self._set_areas([*self._areas, Area(size, stays=wanted < costs.LARGE_ALLOCATION)])
        self._system.take(NAME, size, owner=self._areas[-1])

    def _converted(self, interpreter_bytes: int) -> int:
        return costs.BARE_PYTHON + int((interpreter_bytes - self._stand_ins) * self._scale)

    def _set_areas(self, areas: list[Area]) -> None:
        """The sums are kept, since every request needs them."""
        self._areas, self._capacity = areas, _capacity(areas)
        self._room = int(self._capacity * costs.FULL)
        self._staying_room = int(_capacity([area for area in areas if area.stays]) * costs.FULL)
