"""Which meter has replaced which: a new meter takes over the dongle of the old one."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from p1dongle.collector import packs
from p1dongle.collector.payload import fields_of
from p1dongle.collector.schema import Database
from p1dongle.collector.selection import DAY_S, MAX_GAP_S, Selection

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


def successions(database: Database, lives: Sequence[Life]) -> list[list[Life]]:
    """Each list has meters that have followed each other, oldest first. Most have only one."""
    uses = Counter(dongle for life in lives for dongle in set(life.dongles))
    lives = [_from_set_clock(database, life) if uses[life.dongles[0]] > 1 else life for life in lives]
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


def _from_set_clock(database: Database, life: Life) -> Life:
    """A new meter's first readings may be dated years back, which would make it the older of the two."""
    later = Selection(database, life.meter, life.first_time + DAY_S).first()
    return (
        life._replace(first_time=later.time) if later and later.time - life.first_time > MAX_GAP_S else life
    )


def was_named_later(database: Database, meter: str) -> bool:
    """A HAN meter gives its id only in its longer lists, so the first readings after a start may lack it."""
    last = Selection(database, meter).last() if meter.startswith("dongle:") else None
    if last is None or "meter_id" in fields_of(last):
        return False
    earlier = Selection(database, meter, end=last.time - NAMED_WITHIN_S).last()
    if earlier and earlier.boot == last.boot:  # it never had an id, and was swapped for one that has
        return False
    return packs.meter_after(database, last) not in (None, meter)
