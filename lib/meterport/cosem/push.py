"""Has each push (data-notification) read, and delivers the reading.

The cache is the meter's last few layouts. A push that fits one is not analysed again. The meter's
make and ids are no cache: a short list needs them, and does not repeat them.
"""

from meterport.cosem.layout import Meter
from meterport.cosem.merge import carry_over
from meterport.totals import ANY_TARIFF

if False:  # types only
    from typing import Any

    from meterport.cosem.layout import Layout
    from meterport.obis import Object
    from meterport.session import Session


_REGISTERS = "energy_import_kwh", "energy_import_t1_kwh"  # a list that has neither is a short one


class Pushes:
    """During `on_reading`, this is the source of the Reading's `raw` and `objects()`."""

    def __init__(self, session: "Session") -> None:
        self._session = session
        self._meter = Meter(b"", b"")

    def clear_cache(self) -> None:
        self._meter.layouts = []

    def read(self, push: bytearray, wire: bytearray, address: bytes, title: bytes, is_checked: bool) -> bool:
        """Deliver a reading, with `wire` as its `raw`. A push without a checksum must be flawless."""
        layout = self._find_layout(push, address, title, is_checked)
        if not layout:
            return False
        session, meter = self._session, self._meter
        scales = layout.find_scales(push, meter) if layout.varies else {}
        objects, problem = layout.read_numbers(push, scales)
        is_refused = objects is None
        clocks = layout.read_clocks(push, meter, session.reading.zone, is_refused)
        self._fill(layout, clocks + (objects or []))
        if session.merge:
            session.reading.meter_id = meter.id
        else:
            session.reading.meter_id = not is_refused and layout.meter_id or (meter.id if title else None)
        self._source = push, wire, scales, is_refused
        session.deliver(layout.problem or problem)
        del self._source
        return True

    def _find_layout(
        self, push: bytearray, address: bytes, title: bytes, is_checked: bool
    ) -> "Layout | None":
        """Its sender becomes the meter on the line. None for a push that is no list."""
        meter = self._meter
        if address != meter.address or title != meter.title:
            meter = Meter(address, title)
        for layout in meter.layouts:
            if layout.fits(push):
                return layout
        from meterport.cosem.analysis import analyse

        found = analyse(push, meter, self._session, is_checked)
        if not found:
            return None
        self._meter, layout = found
        return layout

    def _fill(self, layout: "Layout", objects: "list[Object]") -> None:
        session, meter = self._session, self._meter
        reading = session.reading
        before = reading.values.copy() if session.merge and reading.protocol == "dlms" else {}
        reading.begin("dlms", self)
        unreadable = session.mapper.fill(reading, objects)
        if session.merge:
            reading.partial = all(reading.values.get(name) is None for name in _REGISTERS)
            meter.sent = carry_over(meter.sent, before, reading.values, unreadable)
        if not layout.is_whole:
            session.odd_objects += 1
            unreadable.append(ANY_TARIFF)
        reading.finish(unreadable)

    def raw(self) -> bytes:
        _, wire, _, _ = self._source
        return bytes(wire)

    def objects(self) -> "dict[str, dict[str, Any]]":
        from meterport.cosem.listing import list_objects

        push, _, scales, is_refused = self._source
        return list_objects(push, self._meter, self._session, scales, is_refused)
