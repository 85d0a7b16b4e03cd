"""Adds areas of a chosen size to Python's heap, which has no setting for that.

When an allocation does not fit, MicroPython doubles its heap, or else takes the system's largest block.
So this makes that block as small as the area should be, and then allocates until the heap grows.
Such an area lies at the block's far end.
"""

import gc

from machine import UART
from micropython import const

from firmware.runtime.memory.heaps import system_free, system_heap

if False:  # types only
    from typing import Any

_MIN_FILLER = const(1000)
_MAX_BUFFER = const(65_000)  # a UART's buffer size has 16 bits
_MIN_AREA = const(2048)
_STEP = const(256)
_SMALL_PIECE = const(128)
_ANCHOR = const(512)  # only a new area has room for this, even after a call's frame has been freed
_LARGE_PIECE = const(3200)
_BETWEEN_LOOKS = const(768)  # bytes of pieces; the smallest area still has room for its anchor then
_MAX_AREAS = const(7)  # their list is made beforehand, so that it lies in no gap


class Areas:
    """Nothing else may be allocated for good until `finish`: it might land in a gap, and keep that."""

    def __init__(self, pins: "dict[str, int]") -> None:
        self._pins = pins
        self._pieces: "Any" = None  # what fills the heap; each piece points to the one before
        self._count = 0
        self.gaps = 0  # their bytes together
        self._anchors: list = [None] * _MAX_AREAS

    def add(self, size: int) -> None:
        """It gets no larger than the heap is so far."""
        self._grow(size, _SMALL_PIECE)
        anchor = [0] * (_ANCHOR // 4)
        anchor.clear()  # it shrinks where it is
        self._anchors[self._count] = anchor
        self._count += 1

    def leave_gap(self, size: int) -> None:
        """An area without an anchor. The system gets it back as a free block of its own."""
        before = system_free()
        self._grow(size, _LARGE_PIECE)
        self.gaps += before - system_free()

    def finish(self) -> list:
        """Keep what this returns: an empty area is given back."""
        while piece := self._pieces:  # one by one, since a stale pointer on the stack would keep them all
            self._pieces = piece[0]
            piece.clear()
        gc.collect()
        return self._anchors

    def _grow(self, size: int, piece: int) -> None:
        gc.threshold(-1)  # a collection just after the growth would open holes for the anchor elsewhere
        filler = self._fill_up_to(size)
        try:
            grown = system_free() - _MIN_AREA
            while system_free() > grown:
                for _ in range(max(1, _BETWEEN_LOOKS // piece)):
                    self._pieces = [self._pieces] * (piece // 4)
        finally:
            if filler:
                filler.deinit()

    def _fill_up_to(self, left: int) -> "UART | None":
        """A UART's buffers can have any size, and lie in the system's heap. That rounds sizes, so try."""
        largest = system_heap()[1] - left
        for size in range(largest if largest <= 2 * _MAX_BUFFER else 0, _MIN_FILLER, -_STEP):
            half = size // 2 if size > _MAX_BUFFER else 0
            filler = UART(1, rx=self._pins["rx"], tx=self._pins["tx"], rxbuf=size - half, txbuf=half)
            if system_heap()[1] >= left:
                return filler
            filler.deinit()
        return None
