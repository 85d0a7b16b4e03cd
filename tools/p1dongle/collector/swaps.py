"""Which meter has replaced which: a new meter takes over the dongle of the old one."""

from collections.abc import Iterable
from typing import NamedTuple

from p1dongle.collector import packs
from p1dongle.collector.payload import fields_of
from p1dongle.collector.schema import Database
from p1dongle.collector.selection import Selection

SWAP_OVERLAP_S = 3600  # the clocks of an old and a new meter need not agree
NAMED_WITHIN_S = 2 * 3600  # even the longest list comes once an hour


class Life(NamedTuple):
    meter: str
    first_time: int
    last_time: int
    dongles: tuple[str, ...]  # the first and the last at least, oldest first


def life_of(database: Database, meter: str) -> Life:
    everything = Selection(database, meter)
    first, last = everything.first(), everything.last()
    assert first and last, "a meter is known by its readings"
    return Life(meter, first.time, last.time, (first.dongle, last.dongle))


def successions(lives: Iterable[Life]) -> list[list[Life]]:
    """Each list has meters that have followed each other, oldest first. Most have only one."""
    found = []
    by_dongle: dict[str, list[Life]] = {}
    for life in sorted(lives, key=lambda life: (life.first_time, life.meter)):
        succession = by_dongle.get(life.dongles[0])
        if succession and life.first_time >= succession[-1].last_time - SWAP_OVERLAP_S:
            del by_dongle[life.dongles[0]]
            succession.append(life)
        else:
            succession = [life]
            found.append(succession)
        by_dongle[life.dongles[-1]] = succession
    return found


def was_named_later(database: Database, meter: str) -> bool:
    """A HAN meter gives its id only in its longer lists, so the first readings after a start may lack it."""
    last = Selection(database, meter).last() if meter.startswith("dongle:") else None
    if last is None or "meter_id" in fields_of(last):
        return False
    earlier = Selection(database, meter, end=last.time - NAMED_WITHIN_S).last()
    if earlier and earlier.boot == last.boot:  # it never had an id, and was swapped for one that has
        return False
    return packs.meter_after(database, last) not in (None, meter)
