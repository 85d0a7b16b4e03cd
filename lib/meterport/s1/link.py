"""The S1 reader as a part of a Decoder, which loads this module when it first sees a frame's header."""

from meterport.s1.reader import Reader

if False:  # types only
    from typing import Any

    from meterport.session import Session


class Link:
    def __init__(self, session: "Session") -> None:
        self.reader = Reader(self._deliver, session.reject, session.reading.zone)
        self.idle = self.reader.idle
        self._session = session
        self._damaged = 0

    def feed(self, data: "bytes | bytearray | memoryview", length: "int | None" = None) -> bool:
        """True if the chunk was all S1, so that no other reader need look at it."""
        ours = self.reader.feed(data, length)
        damaged = self.reader.crc_errors
        if damaged > self._damaged:
            self._session.crc_errors += damaged - self._damaged
        self._damaged = damaged
        return ours

    def _deliver(self, reading: "Any") -> None:
        self._session.messages += 1
        self._session.problem = None
        self._session.on_reading(reading)
