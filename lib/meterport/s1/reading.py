"""One second of S1, with the methods of any other reading.

These are measurements and not registers, so single-precision floats hold them well: five digits are shown.
"""

import json
import math
from array import array

from meterport.timestamps import Zone, to_date
from meterport.viper import const

if False:  # types only
    from collections.abc import Iterator

    from meterport.s1.frame import Frame

SINGLE_PHASE = "single-phase"
FOUR_WIRE = "four-wire"
THREE_WIRE = "three-wire"

# A value's index is a row plus a column. The rows 0 to 2 are the phases.
_ROWS = "_l1 _l2 _l3 _n "
NEUTRAL = const(3)
TOTAL = const(4)
# Each column's name, in which % stands for the row, and its greatest number of decimals. One string is cheap.
_COLUMNS = (
    "voltage%_v2 current%_a5 power%_w3 reactive_power%_var2 apparent_power%_va3 power_factor%4 "
    "voltage_thd%_pct2 current_thd%_pct2 frequency%_hz3 sample_rate%_hz1 "
    "cycles%0 lost_frames%0 invalid_frames%0 dropped_events%0"
)
VOLTAGE = const(0)
CURRENT = const(5)
POWER = const(10)
REACTIVE = const(15)
APPARENT = const(20)
FACTOR = const(25)
VOLTAGE_THD = const(30)
CURRENT_THD = const(35)
FREQUENCY = const(40)
SAMPLE_RATE = const(45)
CYCLES = const(50)
LOST = const(55)
INVALID = const(60)
DROPPED_EVENTS = const(65)
HARMONICS = const(70)  # then orders 3 to 15 of each of V1 V2 V3 I1 I2 I3, in percent
_VALUES = const(112)

ABSENT = float("nan")


def _text(value: float, decimals: int) -> str:
    digits = abs(round(value * 10**decimals))
    if not digits:
        return "0"
    while decimals and digits >= 100_000:
        digits //= 10
        decimals -= 1
    return "%.*f" % (decimals, value)


class Reading:
    """Reused for each second. `events` holds each event of that second as JSON text."""

    protocol = "s1"
    raw = b""  # the frames are not kept

    def __init__(self, zone: "Zone | None") -> None:
        self.values = array("f", range(_VALUES))
        self.meter_id: str | None = None
        self.wiring = SINGLE_PHASE
        self._zone = zone
        self.clear([])

    def describe(self, frame: "Frame") -> None:
        self.meter_id = frame.meter_id
        self.wiring = SINGLE_PHASE if not frame.polyphase else FOUR_WIRE if frame.four_wire else THREE_WIRE

    def clear(self, events: "list[str]") -> None:
        self.events = events
        self.time: int | None = None  # S1 has no clock
        self.utc_offset = 0
        for index in range(_VALUES):
            self.values[index] = ABSENT

    def set_time(self, seconds: int) -> None:
        self.time = seconds
        self.utc_offset = (self._zone or Zone()).offset(seconds)

    def get(self, name: str, decimals: int = 0) -> "int | None":
        for field, index, _ in self._fields():
            if field == name:
                return round(self.values[index] * 10**decimals)
        return None

    def text(self, name: str) -> "str | None":
        if name == "timestamp" and self.time is not None:
            local = "%d-%02d-%02dT%02d:%02d:%02d" % to_date(self.time + self.utc_offset)
            return local + "+-"[self.utc_offset < 0] + "%02d:%02d" % divmod(abs(self.utc_offset) // 60, 60)
        for field, index, decimals in self._fields():
            if field == name:
                return _text(self.values[index], decimals)
        return None

    def names(self) -> "list[str]":
        return [name for name, _, _ in self._fields()]

    def drop(self, name: str) -> None:
        for field, index, _ in self._fields():
            if field == name:
                self.values[index] = ABSENT

    def objects(self) -> "dict[str, object]":
        return {}  # S1 has no OBIS codes

    def encode(self) -> bytes:
        text = bytearray()
        for piece in self.pieces():
            text.extend(piece.encode())
        return bytes(text)

    def to_json(self) -> str:
        return self.encode().decode()

    def pieces(self) -> "Iterator[str]":
        """The JSON a member at a time, for a caller that has other work to do in between."""
        yield '{"protocol":"s1","wiring":"%s"' % self.wiring
        if self.meter_id:
            yield ',"meter_id":' + json.dumps(self.meter_id)
        if self.time is not None:
            yield ',"timestamp":"%s","time_source":"network"' % self.text("timestamp")
        for name, index, decimals in self._fields():
            yield ',"%s":%s' % (name, _text(self.values[index], decimals))
        for channel in range(6):
            first = HARMONICS + 7 * channel
            members = [
                '"%d":%.2f' % (2 * index + 3, value)
                for index, value in enumerate(self.values[first : first + 7])
                if not math.isnan(value)
            ]
            if members:
                kind = "voltage" if channel < 3 else "current"
                yield ',"%s_harmonics_l%d_pct":{%s}' % (kind, channel % 3 + 1, ",".join(members))
        yield ',"events":[%s]}' % ",".join(self.events)

    def _fields(self) -> "Iterator[tuple[str, int, int]]":
        """The name, index and decimals of each value that is present."""
        rows = _ROWS.split(" ")
        index = 0
        for column in _COLUMNS.split():
            for row in rows:
                if not math.isnan(self.values[index]):
                    yield column[:-1].replace("%", row), index, int(column[-1])
                index += 1
