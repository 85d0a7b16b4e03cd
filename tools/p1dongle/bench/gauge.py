"""The most that Python's heap holds on a simulated chip, and the largest that it gets."""

from typing import Any

from p1dongle.sim.simulator import Simulator


class Gauge:
    """Stands between the interpreter and the model of its heap, from now until the next reset.

    Samples would miss a peak between two waits, and an area that is soon given back. This sees the heap at
    each of the firmware's calls to the chip. It has garbage collected before it believes a new peak.
    """

    def __init__(self, dongle: Simulator) -> None:
        self.peak = self.largest = 0  # in a chip's bytes
        self._real_peak = 0  # in the interpreter's
        self._told = False
        with dongle.locked():
            chip: Any = dongle.board.chip
            self._heap, chip.python_heap = chip.python_heap, self

    def __getattr__(self, name: str) -> Any:
        return getattr(self._heap, name)

    @property
    def collect_at(self) -> int:
        self._told = True
        return min(self._heap.collect_at, self._real_peak)

    def observe(self, interpreter_bytes: int) -> None:
        self._heap.observe(interpreter_bytes)
        self.largest = max(self.largest, self._heap.total)
        if self._told and interpreter_bytes > self._real_peak:
            self._real_peak, self.peak = interpreter_bytes, self._heap.used
