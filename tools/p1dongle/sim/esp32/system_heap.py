"""ESP-IDF's heap, which Wi-Fi, the sockets, machine code and Python's own heap all come out of.

It has a few separate regions. An allocation goes to the first that has room, and a region's free bytes
count as one block: holes inside a region are not modelled.
"""

from collections import Counter
from collections.abc import Callable, Hashable

from p1dongle.sim.esp32 import costs


def _size_class(size: int) -> int:
    """The allocator, TLSF, has sixteen classes for each power of two."""
    return max(1 << size.bit_length() >> 5, 4)


class SystemHeap:
    """What is taken is known by a name, such as "socket", and by an owner where several share that."""

    def __init__(self, memory: costs.Memory, on_shortage: Callable[[str], None]) -> None:
        self._regions = memory.regions
        self._free = [region.free for region in memory.regions]
        self._least = list(self._free)
        self._held: dict[tuple[str, Hashable], Counter[int]] = {}  # bytes by region
        self._on_shortage = on_shortage
        self.on_change: Callable[[], None] = lambda: None
        self.least_free = self.free
        self.changes = 0  # of what `info` gives
        self._note_change()

    @property
    def free(self) -> int:
        return sum(self._free[index] for index in self._usable())

    @property
    def holders(self) -> dict[str, int]:
        """Bytes by name, without what is in code-only RAM."""
        totals: Counter[str] = Counter()
        for (name, _), held in self._held.items():
            totals[name] += sum(held[index] for index in self._usable())
        return dict(totals.most_common())

    def info(self, code: bool) -> list[tuple[int, int, int, int]]:
        """`esp32.idf_heap_info`: each region's size, free bytes, largest block and least free bytes ever."""
        return [
            (self._regions[index].size, self._free[index], self._largest_in(index), self._least[index])
            for index in self._usable(code)
        ]

    def take(
        self, name: str, *blocks: int, small: int = 0, owner: Hashable = None, code: bool = False
    ) -> bool:
        """All or nothing: `blocks`, each in one piece, and `small` bytes in many."""
        placed = self._place(name, blocks, small, code)
        if placed is None:
            return False
        self._held.setdefault((name, owner), Counter()).update(placed)
        for index, size in placed.items():
            self._free[index] -= size
        self._note_change()
        return True

    def take_once(self, name: str, small: int) -> bool:
        return (name, None) in self._held or self.take(name, small=small)

    def has_room(self, name: str, *blocks: int, small: int = 0) -> bool:
        """For what is taken and given back within one call."""
        return self._place(name, blocks, small, code=False) is not None

    def release(self, name: str, owner: Hashable = None) -> None:
        if held := self._held.pop((name, owner), None):
            for index, size in held.items():
                self._free[index] += size
            self._note_change()

    def release_all(self, *names: str) -> None:
        for name, owner in [key for key in self._held if key[0] in names]:
            self.release(name, owner)

    def _note_change(self) -> None:
        self.largest = max(map(self._largest_in, self._usable()))  # every request asks for it
        self._count_change()
        self.on_change()

    def _count_change(self) -> None:
        self.changes = self.changes % (1 << 29) + 1

    def _usable(self, code: bool = False) -> list[int]:
        return [index for index, region in enumerate(self._regions) if (region.code if code else region.data)]

    def _largest_in(self, index: int) -> int:
        free = self._free[index]
        return free - free % _size_class(free)

    def _place(self, name: str, blocks: tuple[int, ...], small: int, code: bool) -> Counter[int] | None:
        """Bytes by region, or None if it does not fit. This is where the low-water marks move."""
        placed: Counter[int] = Counter()
        usable = self._usable(code)
        pieces = [size + -size % _size_class(size) for size in blocks]
        pieces += [min(left, costs.SMALL_PIECE) for left in range(small, 0, -costs.SMALL_PIECE)]
        for size in pieces:
            index = next((index for index in usable if self._free[index] - placed[index] >= size), None)
            if index is None:
                self._on_shortage(f"{name} needs {sum(pieces)} bytes, and it has {self.free}")
                return None
            placed[index] += size
        for index, size in placed.items():
            if (left := self._free[index] - size) < self._least[index]:
                self._least[index] = left
                self._count_change()
        self.least_free = min(self.least_free, self.free - sum(placed[index] for index in self._usable()))
        return placed
