"""Splits a checked telegram into lines, has them read, and delivers the reading.

The cache is the last telegram with the object of each line. A line that has not changed is not parsed again.
"""

from meterport.ascii.parser import Parser, find_line_end, look_up
from meterport.obis import Object
from meterport.scan import count_same
from meterport.viper import const

if False:  # types only
    from typing import Any

    from meterport.session import Session

_MAX_CACHED = const(4096)  # bytes; a longer telegram is parsed whole every time
_MAX_HEADER = const(128)


class Telegrams:
    """During `on_reading`, this is the source of the Reading's `raw` and `objects()`."""

    header = b""  # the last telegram's

    def __init__(self, session: "Session") -> None:
        self._session = session
        self._parser = Parser(session)
        self.clear_cache()

    def clear_cache(self) -> None:
        self._text = bytearray()  # from the first line after the header, up to and with the "!"
        self._lengths: "list[int]" = []  # of its lines
        self._objects: "list[Any]" = []

    def forget_values(self) -> None:
        """Each line of the next telegram is parsed again, since it will differ from what is kept."""
        at = 0
        while (at := self._text.find(b")", at)) >= 0:
            self._text[at] = 0

    def read(self, buffer: bytearray, start: int, bang: int, end: int) -> None:
        """Deliver the reading of `buffer[start:end]`, which has its "!" at `bang`."""
        session = self._session
        reading = session.reading
        first = buffer.find(b"\n", start, bang) + 1 or bang
        header = buffer[start : min(first, start + _MAX_HEADER)]
        if header != self.header:  # another make may mean another thing by the same line
            self.clear_cache()
            self.header = self._parser.header = bytes(header)
        objects = self._read_lines(buffer, first, bang)
        self._raw = buffer, start, end
        reading.begin("dsmr", self)
        odd = session.mapper.fill(reading, objects, self.header)
        reading.finish(odd)
        session.odd_objects += len(odd)
        session.deliver()

    def _read_lines(self, buffer: bytearray, first: int, bang: int) -> "list[Object]":
        view = memoryview(buffer)
        text, self._text = self._text, bytearray()  # until the objects fit it again
        objects, parse = self._objects, self._parser.parse
        is_cached = bang - first <= _MAX_CACHED
        for index, at, stop in self._find_changes(memoryview(text), buffer, first, bang):
            try:
                objects[index] = parse(bytes(view[at:stop]), objects[index])
            except MemoryError:  # a long text costs only itself
                field, field_unit, role, _, _, _ = objects[index]
                objects[index] = Object(field, field_unit, role, None, "", None)
                is_cached = False
        try:
            if is_cached:
                text[:] = view[first : bang + 1]
                self._text = text
        except MemoryError:
            pass  # only the next telegram's speed is lost
        return objects

    def _find_changes(
        self, old: memoryview, buffer: bytearray, at: int, bang: int
    ) -> "list[tuple[int, int, int]]":
        """Walks the old and the new telegram line by line. Gives each changed line's index and span.

        Its code is looked up only if that has changed too.
        """
        lengths, objects = self._lengths, self._objects
        new = memoryview(buffer)[: bang + 1]
        changes = []
        index = old_at = 0
        equal_bytes = 0  # from here on, as far as has been compared
        old_count = len(lengths) if old else 0
        while at < bang:
            length = lengths[index] if index < old_count else 0
            # The byte after a line must be equal too, since it says whether the line goes on.
            if length and equal_bytes <= length:
                equal_bytes = count_same(old[old_at:], new[at:], min(len(old) - old_at, len(new) - at))
            if length and equal_bytes > length:
                equal_bytes -= length
                at += length
            else:
                stop = find_line_end(buffer, at, bang)
                has_same_code = length and at < buffer.find(b"(", at, stop) < at + equal_bytes
                if not has_same_code:
                    objects[index : index + 1] = [look_up(buffer, at, stop)]
                    lengths[index : index + 1] = [0]
                changes.append((index, at, stop))
                lengths[index] = stop - at
                at = stop
                equal_bytes = 0
            old_at += length
            index += 1
        del lengths[index:], objects[index:]
        return changes

    def raw(self) -> bytes:
        buffer, start, end = self._raw
        return bytes(memoryview(buffer)[start:end])

    def objects(self) -> "dict[str, dict[str, Any]]":
        from meterport.ascii.listing import list_objects

        return list_objects(self.raw(), self._session.reading.zone)
