"""The 12-byte date-time of COSEM."""

import struct

from meterport.timestamps import SUMMER, WINTER, to_date, to_seconds
from meterport.viper import const

if False:  # types only
    from meterport.timestamps import Time, Zone

_FIRST_YEAR = const(2010)  # a clock that was never set starts in 2000 or earlier
_UNKNOWN = const(255)
_INVALID = const(1)
_SUMMER_TIME = const(0x80)
_MAX_DEVIATION = const(840)  # minutes


def read_clock(clock: "bytes | bytearray", zone: "Zone", habit: "str | None") -> "Time | None":
    """None if the clock is not usable. `habit` is the make's, as `vendors` describes it."""
    if len(clock) != 12:
        return None
    year, month, day, _, hour, minute, second, _, deviation, status = struct.unpack(">H7BhB", clock)
    if second == _UNKNOWN:
        second = 0
    if status == _UNKNOWN:
        status = 0
    local = to_seconds(year, month, day, hour, minute, second)
    if status & _INVALID or not _FIRST_YEAR <= year < 2100:
        return None
    if to_date(local) != (year, month, day, hour, minute, second):
        return None
    if habit == "standard time":
        status = 0
        offset = zone.local_offset(local, WINTER)
    else:  # meters leave the flag clear all summer, so it only counts when set
        offset = zone.local_offset(local, SUMMER if status & _SUMMER_TIME else 0)
    if abs(deviation) <= _MAX_DEVIATION and (deviation or habit != "zero is none"):
        # The deviation is UTC minus local time. Some makes turn the sign, or leave summer time out of it.
        stated = abs(deviation * 60)
        if not (status & _SUMMER_TIME and stated == offset - 3600):
            offset = stated if offset > 0 and abs(stated - offset) <= 3600 else -60 * deviation
    return local - offset, offset
