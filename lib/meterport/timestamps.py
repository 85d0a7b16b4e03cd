"""Calendar arithmetic and European time zones. Seconds count from 2000-01-01, for the years to 2099."""

from meterport.viper import const

if False:  # types only
    Time = tuple[int, int]  # seconds in UTC, and the offset of local time

SUMMER = const(83)  # a season is the letter S or W
WINTER = const(87)

_HOUR = const(3600)
_DAY = const(86400)
_LAST_YEAR = const(67)  # of two digits; 70 is 1970
_SET_AFTER = const(157_852_800)  # 2005. Before that, a clock has started at 2000 and was never set.


def to_seconds(year: int, month: int, day: int, hour: int, minute: int, second: int) -> int:
    if month < 3:  # years that start in March have their leap day last
        year -= 1
        month += 12
    days = (year - 2000) * 1461 // 4 + (153 * month - 457) // 5 + day + 59
    return days * _DAY + hour * _HOUR + minute * 60 + second


def to_date(seconds: int) -> "tuple[int, int, int, int, int, int]":
    days = seconds // _DAY - 60
    year = (4 * days + 3) // 1461
    days -= year * 1461 // 4
    month = (5 * days + 2) // 153
    day = days - (153 * month + 2) // 5 + 1
    year += 2000 + month // 10
    return year, (month + 2) % 12 + 1, day, seconds // _HOUR % 24, seconds // 60 % 60, seconds % 60


def to_text(time: "Time") -> str:
    """In ISO 8601."""
    utc, offset = time
    zone = "-" if offset < 0 else "+", abs(offset) // _HOUR, abs(offset) // 60 % 60
    return "%d-%02d-%02dT%02d:%02d:%02d%s%02d:%02d" % (to_date(utc + offset) + zone)


def parse_time(text: bytes, zone: "Zone") -> "Time | None":
    """YYMMDDhhmmss, perhaps with the century, separators, and S or W. None if there is no such moment."""
    season = 0
    if text and text[-1] in b"SWsw":
        season = text[-1] & ~32  # in upper case
        text = text[:-1]
    if not text.isdigit():
        for separator in b" ", b"-", b":", b"T":
            text = text.replace(separator, b"")
    if len(text) == 14 and text.startswith(b"20"):
        text = text[2:]
    if len(text) != 12 or not text.isdigit():
        return None
    day, time = int(text[:6]), int(text[6:])
    moment = 2000 + day // 10000, day // 100 % 100, day % 100, time // 10000, time // 100 % 100, time % 100
    local = to_seconds(*moment)
    if to_date(local) != moment or day // 10000 > _LAST_YEAR:
        return None
    offset = zone.local_offset(local, season)
    return local - offset, offset


def if_set(time: "Time | None") -> "Time | None":
    """The time, unless it comes from a clock that was never set."""
    return time if time and sum(time) >= _SET_AFTER else None


class Zone:
    """WET, CET or EET, which follow the EU's summer time; or UTC or an offset like +02:00, which don't."""

    def __init__(self, text: str = "CET") -> None:
        text = text.strip().upper()
        self._summer = 0
        if text in ("WET", "CET", "EET"):
            self._standard = "WCE".find(text[0]) * _HOUR
            self._summer = _HOUR
        elif text == "UTC":
            self._standard = 0
        elif (
            len(text) == 6
            and text[0] in "+-"
            and text[3] == ":"
            and (text[1:3] + text[4:]).isdigit()
            and text[1:] <= "14:00"
            and text[4] < "6"
        ):
            self._standard = int(text[:3]) * _HOUR + int(text[0] + text[4:]) * 60
        else:
            raise ValueError("a zone is CET, WET, EET, UTC or an offset like +02:00")

    def offset(self, utc: int) -> int:
        """Summer time runs from 01:00 UTC on the last Sunday of March to that of October."""
        day = (utc - _HOUR) // _DAY
        march = (day * 4 // 1461) * 1461 // 4 + 90  # the 31st; day 1 was a Sunday
        october = march + 214
        summer = march - (march - 1) % 7 <= day < october - (october - 1) % 7
        return self._standard + (self._summer if summer else 0)

    def local_offset(self, local: int, season: int = 0) -> int:
        """The offset of a local time. `season` is SUMMER or WINTER where the meter tells."""
        if season:
            return self._standard + (self._summer if season == SUMMER else 0)
        return self.offset(local - self._standard)
