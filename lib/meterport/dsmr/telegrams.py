"""Turns each checked telegram into the reading.

Nearly every telegram is the one before with other digits in it. Then only those are read. The result is
the same as from reading it in full, which is left to `meterport.lines`.
"""

from meterport.dsmr.digits import read_number, read_time
from meterport.loading import forget_parsers
from meterport.scan import find_changes
from meterport.viper import const

if False:  # types only
    from typing import Any

    from meterport.session import Session

_MAX_KEPT = const(4096)  # bytes; a longer telegram is read in full every time
_DAY = const(86400)


class Telegrams:
    """During `on_reading`, this is the source of the Reading's `raw` and `objects()`."""

    header = b""  # the last telegram's
    _last: "Any" = b""  # that telegram up to its "!", if its places are known

    def __init__(self, session: "Session") -> None:
        self._session = session

    def read(self, buffer: bytearray, start: int, bang: int, end: int) -> None:
        """Deliver the reading of `buffer[start:end]`, which has its "!" at `bang`."""
        session = self._session
        reading = session.reading
        is_new = bool(start) or bang != len(self._last) or not self._read_changes(buffer, bang)
        if is_new:
            self._read_in_full(buffer, start, bang)
        self._raw = buffer, start, end
        reading.begin("dsmr", self, self._fields)
        reading.meter_id = self._meter_id
        reading.time, reading.utc_offset = self._fields["_clock"] or (None, 0)
        reading.finish(self._unreadable)
        forget_parsers(is_new)
        session.odd_objects += len(self._unreadable)
        session.deliver()

    def _read_in_full(self, buffer: bytearray, start: int, bang: int) -> None:
        self._last = b""
        self._fields: "dict[str, Any]" = {}  # these two first make room for their successors
        self._places: "list[Any]" = []
        from meterport.lines.telegram import Telegram

        telegram = Telegram(buffer, start, bang, self._session)
        self.header, self._meter_id = telegram.header, telegram.meter_id
        self._fields, self._unreadable, self._places = telegram.fields, telegram.unreadable, telegram.places
        if not start and bang <= _MAX_KEPT and telegram.is_complete:
            try:
                self._last = buffer[:bang]
            except MemoryError:
                pass

    def _read_changes(self, buffer: bytearray, bang: int) -> bool:
        """False if more has changed than plain numbers, and times that move on."""
        last, self._last = self._last, b""  # until the fields fit it again
        changes = find_changes(last, buffer, self._places)
        if changes is None:
            return False
        fields, ratios = self._fields, self._session.ratios
        for start, end, name, exponent in changes:
            value: "Any"
            if exponent is None:
                value, clock = read_time(buffer[start:end], self._session.reading.zone), fields["_clock"]
                if not value or not clock:
                    return False
                # The date decides whether a submeter's time can be true. One that is stays so as days pass.
                is_later = name == "_clock" and value[0] > clock[0] and not self._unreadable
                if value[0] // _DAY != clock[0] // _DAY and not is_later:
                    return False
            else:
                value = read_number(buffer[start:end], exponent)
                if value and ratios:
                    value = ratios.scale(name, value)
                if value is None:
                    return False
            if name:
                fields[name] = value
        last[:] = memoryview(buffer)[:bang]
        self._last = last
        return True

    def raw(self) -> bytes:
        buffer, start, end = self._raw
        return bytes(memoryview(buffer)[start:end])

    def objects(self) -> "dict[str, dict[str, Any]]":
        from meterport.lines.listing import list_objects

        return list_objects(self.raw(), self._session.reading.zone)
