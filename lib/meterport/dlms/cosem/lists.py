"""Turns a push into a Reading: finds its codes, the meter's make and identity, and each value's scale."""

from array import array

from meterport.dlms.axdr import octets
from meterport.dlms.cosem.clock import read_clock
from meterport.dlms.cosem.meter import Meter
from meterport.dlms.cosem.push import body_start, read_items, survey
from meterport.dlms.cosem.values import UNSCALED, UNUSUAL, imply, store
from meterport.viper import const

if False:  # types only
    from typing import Any

    from meterport.decoder import Decoder

_ROW = const(5)
_CLOCK = const(0x010000)


class Lists:
    """During `on_reading`, this is the source of the Reading's `raw` and `objects()`."""

    def __init__(self, decoder: "Decoder") -> None:
        self._decoder = decoder
        self._meter = Meter(b"", b"", decoder.scales)
        self._positions: Any = None
        self.rows = array("i")

    def read(self, push: bytearray, wire: bytearray, address: bytes, title: bytes, doubtful: bool) -> bool:
        """Deliver a reading, with `wire` as its `raw`. A `doubtful` push must be flawless to give one."""
        decoder = self._decoder
        body = body_start(push, 0, len(push))
        read = read_items
        if push.find(b"\2\4\x12", body + 4, body + 8) > 0 and push[body + 2] == 1:
            from meterport.dlms.cosem.descriptors import read_described as read
        end, whole = read(push, body, self.rows) if body else (0, True)
        if doubtful and not whole:
            return decoder.damaged("A DLMS message was changed or cut short on the way.")
        if not end:
            if not decoder.problem:
                decoder.reject("A DLMS frame holds no list of values, or only the end of one.")
            return False
        self.push, self.end, self._wire = push, end, wire
        labels = survey(push, self.rows, end)
        if address != self._meter.address or title != self._meter.title:
            self._meter = Meter(address, title, decoder.scales)
        problem = self._recognise(labels >> 1, labels & 1, whole)

        meter, reading = self._meter, decoder.reading
        reading.begin("dlms", self, decoder.merge and not meter.is_new)
        meter.is_new = False
        reading.partial = decoder.merge
        reading.meter_id = meter.id if decoder.merge else meter.listed_id if labels > 1 or title else None
        if self._store() & UNSCALED:
            problem = "This meter sends some values without their scale: set the scales to get them."
        if not whole:
            decoder.odd_objects += 1
            problem = "The end of a DLMS list could not be read."
        time = self._find_time(body)
        if time:
            reading.time, reading.utc_offset = time
        reading.finish(whole)
        decoder.deliver(problem)
        del self.push, self._wire
        return True

    def _recognise(self, labels: int, bare: int, whole: bool) -> "str | None":
        """Learn from the list's texts, and find the codes of `bare` values. Says so if that fails."""
        meter, push, rows, end = self._meter, self.push, self.rows, self.end
        news = labels and labels != meter.labels
        same = not news or meter.learn_make(push, rows, end)
        if bare and whole:
            if not self._positions:
                from meterport.dlms.cosem.positions import Positions

                self._positions = Positions()
            bare = not self._positions.name(push, rows, end, meter.make[0])
        if news:
            if not (same and meter.learn_id(push, rows, end)):
                meter = self._meter = Meter(meter.address, meter.title, self._decoder.scales)
                meter.learn_make(push, rows, end)
                meter.learn_id(push, rows, end)
            meter.labels = 0 if bare else labels  # without codes, its ids were not seen
        return "This list has no codes and an unknown layout, so its values get no names." if bare else None

    def _store(self) -> int:
        meter, rows, end, values = self._meter, self.rows, self.end, self._decoder.reading.values
        if meter.make[2] == "*":
            from meterport.dlms.cosem.landis import measure_scales

            measure_scales(meter, self.push, rows, end)
        imply(rows, end, meter.scales)
        report = store(self.push, rows, end, values)
        if report & UNUSUAL:
            from meterport.dlms.cosem.unusual import read_unusual

            self.push = read_unusual(self.push, rows, end, values)
            report = store(self.push, rows, end, values)
        return report

    def _find_time(self, body: int) -> "tuple[int, int] | None":
        time = self.read_time(self.push[body - 12 : body]) if body > 12 else None
        row = 1
        while not time and row < self.end:
            if self.rows[row] == _CLOCK:
                time = self.read_time(octets(self.push, self.rows[row + 1]))
            row += _ROW
        return time

    def read_time(self, clock: "bytes | bytearray") -> "tuple[int, int] | None":
        # Aidon gives local time a deviation of zero.
        return read_clock(clock, self._decoder.reading.zone, self._meter.make[0] != "AIDON_V")

    def raw(self) -> bytes:
        return bytes(self._wire)

    def objects(self) -> "dict[str, dict[str, Any]]":
        from meterport.dlms.cosem.objects import list_objects

        return list_objects(self)
