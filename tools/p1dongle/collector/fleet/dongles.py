"""The state of each dongle, from the fleet's small tables."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from p1dongle.collector.fleet import homes, trouble
from p1dongle.collector.fleet.health import Status
from p1dongle.collector.fleet.homes import Pairing
from p1dongle.collector.fleet.trouble import Trouble
from p1dongle.collector.schema import Database
from p1dongle.collector.selection import DAY_S, Selection, meters
from p1dongle.collector.tables import S1_READINGS


@dataclass
class Dongle:
    id: str
    name: str | None = None
    meter: str | None = None
    last_reading: int | None = None
    heard_time: int | None = None  # of another message
    is_online: bool | None = None
    version: str | None = None
    retired_time: int | None = None
    statuses: list[Status] = field(default_factory=list)  # oldest first

    @property
    def last_seen(self) -> int | None:
        return max(filter(None, (self.last_reading, self.heard_time)), default=None)

    @property
    def is_retired(self) -> bool:
        """Until it is seen again."""
        return self.retired_time is not None and (self.last_seen or 0) <= self.retired_time

    def troubles(self, now: int, max_silence_s: float) -> Iterator[Trouble]:
        if self.is_online is False:
            yield Trouble("offline", "offline")
        if self.last_reading is None:
            yield Trouble("silent", "no readings yet")
        elif self.last_reading > now + DAY_S:
            yield Trouble("wrong_clock", "all its readings are dated in the future")
        elif now - self.last_reading > max_silence_s:
            yield Trouble("silent", f"no reading for {_duration(now - self.last_reading)}")
        yield from trouble.from_statuses(self.statuses)


def find_dongles(database: Database, now: int) -> list[Dongle]:
    found: dict[str, Dongle] = {}

    def dongle(id: str) -> Dongle:
        return found.setdefault(id, Dongle(id))

    home_of = homes.find_homes(database)
    pairings = [_checked(database, pairing, now) for pairing in homes.pairings(database)]
    for pairing in sorted(pairings, key=lambda pairing: pairing.last_time):  # the latest meter counts
        each, home = dongle(pairing.dongle), home_of[pairing.meter]
        each.meter, each.last_reading = pairing.meter, pairing.last_time
        each.name = home.name if home.is_named else None
    for meter in meters(database, S1_READINGS):
        last = Selection(database, meter, stream=S1_READINGS).last()
        if last and dongle(last.dongle).meter is None:  # it has only an S1 port
            dongle(last.dongle).meter, dongle(last.dongle).last_reading = meter, last.time
    sql = "SELECT dongle, is_online, heard_time, version, retired_time FROM dongles"
    for id, is_online, heard_time, version, retired_time in database.query(sql):
        if id in found or is_online is not None or heard_time is not None:
            each = dongle(id)
            each.is_online = None if is_online is None else bool(is_online)
            each.heard_time, each.version, each.retired_time = heard_time, version, retired_time
    for status in map(Status._make, database.query("SELECT * FROM statuses ORDER BY dongle, time, uptime_s")):
        dongle(status.dongle).statuses.append(status)
    names = homes.names(database)
    for each in found.values():
        if each.meter not in home_of:
            each.name = names.get(each.id)
    return sorted(found.values(), key=lambda each: (homes.in_name_order(each.name or each.id), each.id))


def _checked(database: Database, pairing: Pairing, now: int) -> Pairing:
    """A wrong date must not keep a dead dongle alive, and an older collector leaves `pairings` behind."""
    believed = Selection(database, pairing.meter, end=now + DAY_S)
    if pairing.last_time >= believed.end:
        last = believed.last()
    else:
        last = max(
            replace(believed, start=pairing.last_time + 1).unpacked(
                with_text=False, limit=1, newest_first=True
            ),
            default=None,
        )
    return pairing._replace(last_time=last.time) if last and last.dongle == pairing.dongle else pairing


def _duration(seconds: int) -> str:
    if seconds >= 2 * DAY_S:
        return f"{seconds // DAY_S} days"
    return f"{seconds // 3600} h" if seconds >= 2 * 3600 else f"{seconds // 60} min"
