"""Stands in for samples that were lost or marked invalid.

Skipping them would not do: with 1 % missing at random, power is off by more than 0.1 %, and a spectrum needs
every slot. So a missing sample takes the value of one mains cycle earlier, or failing that of a curve through
its neighbours. A cycle that cannot be made whole is not measured.
"""

from array import array

from meterport.viper import const, micropython, ptr8, ptr16, ptr32

_MEASURED = const(1)  # marks; 0 is missing
_MENDED = const(2)
_ONE = const(16384)  # a weight of 1. Weights are stored plus _ONE, as ptr16 is unsigned.
_MAX_JUMP = const(640)  # 16 V

# The polynomial through three samples on either side: (1, -6, 15, 0, 15, -6, 1) / 20.
_NEIGHBOURS = array("H", [_ONE + weight for weight in (819, -4915, 12288, 0, 12288, -4915, 819)])


@micropython.viper
def next_missing(marks: ptr8, slot: int, end: int) -> int:
    while slot < end and marks[slot & 255] != 0:
        slot += 1
    return slot


@micropython.viper
def estimate(ring: ptr32, marks: ptr8, channel: int, first: int, weights: ptr16) -> int:
    """The weighted sum of seven slots, as the ring stores it; -1 if one that counts is missing."""
    high = 0
    low = 0
    for tap in range(7):
        weight = weights[tap] - _ONE
        if weight != 0:
            slot = first + tap & 255
            if marks[slot] == 0:
                return -1
            sample = ring[channel << 8 | slot] - 0x800000
            high += (sample >> 12) * weight
            low += (sample & 4095) * weight
    sample = high + (low >> 12) + 2 >> 2
    # A curve can overshoot, and the sums count on samples that a frame could have held.
    limit = 0x7FFF if channel < 3 else 0x7FFFFF
    if sample > limit:
        sample = limit
    if sample + limit < 0:
        sample = 0 - limit
    return sample + 0x800000


class Mender:
    def __init__(self, ring: "array[int]", marks: bytearray) -> None:
        self._ring = ring
        self._marks = marks
        self._period = 0
        self._earlier = array("H", [_ONE] * 7)

    def mend(self, first: int, end: int, period: int) -> bool:
        """Fill in the slots from first up to end; false if any stays missing. `period` is in 1/4096 slots."""
        return next_missing(self._marks, first, end) == end or self._repair(first, end, period)

    def _repair(self, first: int, end: int, period: int) -> bool:
        marks = self._marks
        missing = 0
        slot = next_missing(marks, first, end)
        while slot < end:
            missing += 1
            slot = next_missing(marks, slot + 1, end)
        if missing > period >> 13:  # more than half a cycle would be invention
            return False

        self._aim(period)
        back = (period >> 12) + 3
        slot = next_missing(marks, first, end)
        while slot < end:
            if self._jumps(slot + 1, end, back):
                for old in range(end - 250, slot + 1):
                    marks[old & 255] = 0
                return False
            if self._fill(slot, slot - back, self._earlier) or self._fill(slot, slot - 3, _NEIGHBOURS):
                missing -= 1
            slot = next_missing(marks, slot + 1, end)
        return not missing

    def _aim(self, period: int) -> None:
        """Set the Lagrange weights of the six samples around the instant one period back."""
        if period == self._period:
            return
        self._period = period
        position = 3 * 64 - (period >> 6 & 63)  # in 1/64 slots from the first of them
        for tap in range(6):
            weight = _ONE << 4
            for other in range(6):
                if other != tap:
                    weight = weight * (position - 64 * other) // (64 * (tap - other))
            self._earlier[tap] = _ONE + (weight + 8 >> 4)

    def _jumps(self, after: int, end: int, back: int) -> bool:
        """Whether a gap ends with the voltage out of step: then it hid a multiple of 256 more frames."""
        marks = self._marks
        if marks[after & 255] != _MEASURED or marks[after - 2 & 255] == _MEASURED:
            return False  # not the end of a gap, or of a single slot, which is likely to be just that
        for slot in range(after, min(after + 8, end + 3)):
            expected = estimate(self._ring, marks, 0, slot - back, self._earlier)
            if marks[slot & 255] and expected >= 0 and abs(expected - self._ring[slot & 255]) > _MAX_JUMP:
                return True
        return False

    def _fill(self, slot: int, first: int, weights: "array[int]") -> bool:
        for channel in range(7):
            sample = estimate(self._ring, self._marks, channel, first, weights)
            if sample < 0:
                return False
            self._ring[channel << 8 | slot & 255] = sample
        self._marks[slot & 255] = _MENDED
        return True
