"""ESP-IDF's heap, which Wi-Fi, the sockets, machine code and Python's own heap all come out of.

It has a few separate regions. An allocation goes to the first that has room, and there to the start of the
smallest free block that holds it.
"""

from collections import Counter
from collections.abc import Callable, Hashable
from typing import NamedTuple

from p1dongle.sim.esp32 import costs


def _size_class(size: int) -> int:
    """The allocator, TLSF, has sixteen classes for each power of two."""
    return max(1 << size.bit_length() >> 5, 4)


class Block(NamedTuple):
    region: int
    start: int
    size: int


class SystemHeap:
    """What is taken is known by a name, such as "socket", and by an owner where several share that."""

    def __init__(self, memory: costs.Memory, on_shortage: Callable[[str], None]) -> None:
        self._regions = memory.regions
        self._blocks = [Block(index, 0, region.free) for index, region in enumerate(memory.regions)]  # free
        self._least = [region.free for region in memory.regions]
        self._held: dict[tuple[str, Hashable], list[Block]] = {}
        self._on_shortage = on_shortage
        self.on_change: Callable[[], None] = lambda: None
        self.changes = 0  # of what `info` gives
        self._known_to_fit: set[tuple[tuple[int, ...], int]] = set()  # every packet asks
        self._note_change()
        self.least_free = self.free

    @property
    def free(self) -> int:
        return sum(self._free[index] for index in self._usable())

    @property
    def holders(self) -> dict[str, int]:
        """Bytes by name, without what is in code-only RAM."""
        totals: Counter[str] = Counter()
        for (name, _), held in self._held.items():
            totals[name] += sum(block.size for block in held if self._regions[block.region].data)
        return dict(totals.most_common())

    def info(self, code: bool) -> list[tuple[int, int, int, int]]:
        """`esp32.idf_heap_info`: each region's size, free bytes, largest block and least free bytes ever."""
        return [
            (self._regions[index].size, self._free[index], self._largest[index], self._least[index])
            for index in self._usable(code)
        ]

    def take(
        self, name: str, *blocks: int, small: int = 0, owner: Hashable = None, code: bool = False
    ) -> bool:
        """All or nothing: `blocks`, each in one piece, and `small` bytes in many."""
        if not (outcome := self._place(name, blocks, small, code)):
            return False
        taken, self._blocks = outcome
        self._held.setdefault((name, owner), []).extend(taken)
        self._note_change()
        return True

    def take_once(self, name: str, small: int) -> bool:
        return (name, None) in self._held or self.take(name, small=small)

    def has_room(self, name: str, *blocks: int, small: int = 0) -> bool:
        """For what is taken and given back within one call."""
        if (blocks, small) not in self._known_to_fit:
            if self._place(name, blocks, small, code=False) is None:
                return False
            self._known_to_fit.add((blocks, small))
        return True

    def release(self, name: str, owner: Hashable = None) -> None:
        if held := self._held.pop((name, owner), None):
            self._blocks = _joined(self._blocks + held)
            self._note_change()

    def release_all(self, *names: str) -> None:
        for name, owner in [key for key in self._held if key[0] in names]:
            self.release(name, owner)

    def forget_least(self) -> None:
        self.least_free = self.free
        self._known_to_fit.clear()  # or it would not move the mark again

    def _note_change(self) -> None:
        self._known_to_fit.clear()
        self._free, self._largest = self._by_region(self._blocks), [0] * len(self._regions)
        for region, _, size in self._blocks:
            self._largest[region] = max(self._largest[region], size - size % _size_class(size))
        self.largest = max(self._largest[index] for index in self._usable())  # every request asks for it
        self._count_change()
        self.on_change()

    def _count_change(self) -> None:
        self.changes = self.changes % (1 << 29) + 1

    def _usable(self, code: bool = False) -> list[int]:
        return [index for index, region in enumerate(self._regions) if (region.code if code else region.data)]

    def _by_region(self, blocks: list[Block]) -> list[int]:
        totals = [0] * len(self._regions)
        for region, _, size in blocks:
            totals[region] += size
        return totals

    def _place(
        self, name: str, blocks: tuple[int, ...], small: int, code: bool
    ) -> tuple[list[Block], list[Block]] | None:
        """What it would take and what would stay free, or None. This is where the low-water marks move."""
        taken, free, usable = [], list(self._blocks), self._usable(code)
        pieces = [size + -size % _size_class(size) for size in blocks]
        pieces += [min(left, costs.SMALL_PIECE) for left in range(small, 0, -costs.SMALL_PIECE)]
        for size in pieces:
            fitting = [
                (region, room, at)
                for at, (region, _, room) in enumerate(free)
                if room >= size and region in usable
            ]
            if not fitting:
                self._on_shortage(f"{name} needs {sum(pieces)} bytes, and it has {self.free}")
                return None
            region, room, at = min(fitting)
            taken.append(Block(region, free[at].start, size))
            free[at] = Block(region, free[at].start + size, room - size)
        left = self._by_region(free)
        if (least := list(map(min, self._least, left))) != self._least:
            self._least = least
            self._count_change()
        self.least_free = min(self.least_free, sum(left[index] for index in self._usable()))
        return taken, free


def _joined(blocks: list[Block]) -> list[Block]:
    """Free neighbours become one."""
    joined: list[Block] = []
    for block in sorted(block for block in blocks if block.size):
        if joined and (last := joined[-1]).region == block.region and last.start + last.size == block.start:
            joined[-1] = last._replace(size=last.size + block.size)
        else:
            joined.append(block)
    return joined
