"""Turns each push into the reading.

Nearly every push is an earlier one with other numbers in it. Then only those are read. Reading it in full
is left to `meterport.cosem`.
"""

import struct

from meterport.dlms.clock import read_clock
from meterport.dlms.merge import find_carried
from meterport.dlms.meter import Meter
from meterport.loading import forget_parsers
from meterport.numbers import to_number
from meterport.scan import find_changes
from meterport.totals import ANY_TARIFF

if False:  # types only
    from typing import Any

    from meterport.dlms.meter import List
    from meterport.session import Session


class Pushes:
    """During `on_reading`, this is the source of the Reading's `raw` and `objects()`."""

    def __init__(self, session: "Session") -> None:
        self._session = session
        self._meter = Meter(b"", b"")

    def read(self, push: bytearray, wire: bytearray, address: bytes, title: bytes, doubtful: bool) -> bool:
        """Deliver a reading, with `wire` as its `raw`. A `doubtful` push must be flawless to give one."""
        meter = self._meter
        if address != meter.address or title != meter.title:
            meter = Meter(address, title)
        found = None
        for known in meter.lists:
            if len(push) == len(known.push) and self._read_changes(known, push):
                break
        else:
            found = self._read_in_full(push, meter, doubtful)
            if not found:
                return False
            self._meter, known = found
        self._push, self._wire = push, wire
        self._fill(known, push)
        forget_parsers(found is not None)
        self._session.deliver(known.problem)
        del self._push, self._wire
        return True

    def _read_in_full(self, push: bytearray, meter: Meter, doubtful: bool) -> "tuple[Meter, List] | None":
        from meterport.cosem.lists import read_list

        return read_list(push, meter, self._session, doubtful)

    def _read_changes(self, known: "List", push: bytearray) -> bool:
        """False if more has changed than clocks, and numbers within their limits."""
        changes = find_changes(known.push, push, known.places)
        if changes is None:
            return False
        fields, ratios = {}, self._session.ratios
        for start, _, form, name, exponent, most in changes:
            value = struct.unpack_from(form, push, start)[0] if form else 0
            # A voltage far below its limit may be in another scale.
            if most and (abs(value) > most or name.startswith("volt") and value and value < most // 9):
                return False
            if name:
                number = to_number(value, exponent)
                fields[name] = number = ratios.scale(name, number) if number and ratios else number
                if number is None:
                    return False
        known.fields.update(fields)
        known.push[:] = push
        return True

    def _fill(self, known: "List", push: bytearray) -> None:
        session, meter, fields = self._session, self._meter, known.fields
        reading = session.reading
        carried = []
        if session.merge and reading.protocol == "dlms":
            carried = find_carried(meter.sent, reading.values, fields)
        meter.sent = carried + list(fields)
        reading.begin("dlms", self, {name: reading.values[name] for name in carried})
        reading.values.update(fields)
        reading.meter_id = meter.id if session.merge else known.meter_id
        if session.merge:
            reading.partial = fields.get("energy_import_kwh", fields.get("energy_import_t1_kwh")) is None
        for start in known.clocks:
            time = read_clock(push[start : start + 12], reading.zone, meter.clock_habit)
            if time:
                reading.time, reading.utc_offset = time
                break
        unreadable = [name for name in fields if fields[name] is None]
        if not known.is_whole:
            session.odd_objects += 1
            unreadable.append(ANY_TARIFF)
        reading.finish(unreadable)

    def raw(self) -> bytes:
        return bytes(self._wire)

    def objects(self) -> "dict[str, dict[str, Any]]":
        from meterport.cosem.listing import list_objects

        return list_objects(self._push, self._meter, self._session)
