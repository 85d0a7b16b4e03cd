"""Files with a record for each day: the daily totals, and the registers at a day's start."""

from micropython import const

from firmware.runtime.records import SealedFiles

if False:  # types only
    from collections.abc import Iterator

_BLOCK = const(4096)
_DAYS_A_PAGE = const(4)


class DayFiles(SealedFiles):
    """Each day since 2000 has its own offset, and a file holds as many days as fit in a block of flash."""

    def locate(self, day: int) -> "tuple[int, int]":
        """The file's number, and the record's."""
        return divmod(day, _BLOCK // self.length)

    def get(self, day: int) -> tuple:
        return self.record(*self.locate(day))

    def each(self, days: range) -> "Iterator[tuple]":
        """As `get` for each of them, but with several to a read."""
        sizes, page, at = self.sizes(), b"", 0
        for day in days:
            number, index = self.locate(day)
            if not index or at >= len(page):
                is_there = index * self.length < sizes.get(number, 0)
                page = self.read(number, index * self.length, _DAYS_A_PAGE * self.length) if is_there else b""
                at = 0
            yield self.unseal(page[at : at + self.length]) if page else ()
            at += self.length

    def put(self, day: int, record: bytes) -> None:
        """littlefs commits the change as a whole on close."""
        number, index = self.locate(day)
        if self.read(number, index * self.length, self.length) != record:
            self.make()
            with open(self.path(number), "r+b" if number in self.sizes() else "wb") as file:
                file.seek(index * self.length)
                file.write(record)

    def erase(self, day: int) -> None:
        if self.get(day):
            self.put(day, bytes(self.length))

    def span(self) -> tuple:
        """The first day of the first file, and the day after the last. Empty without files."""
        numbers, count = self.sizes(), _BLOCK // self.length
        return (min(numbers) * count, (max(numbers) + 1) * count) if numbers else ()

    def days(self, first: int, end: int) -> "Iterator[int]":
        """Those in that span that have a file, in order."""
        count = _BLOCK // self.length
        for number in sorted(self.sizes()):
            yield from range(max(first, number * count), min(end, (number + 1) * count))

    def keep(self, first: int, last: int) -> None:
        """Removes the files that hold none of these days."""
        low, high = self.locate(first)[0], self.locate(last)[0]
        self.remove([number for number in self.sizes() if not low <= number <= high])
