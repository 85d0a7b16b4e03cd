"""Homes: the meters that have followed each other on a dongle, under the name that the owner has given.

A name belongs to a meter, so a dongle that goes to another home renames nothing. A meter without a name
takes that of the one that it has replaced, or else of the one that replaces it. A dongle that is named
before it has read a meter keeps the name for its first.
"""

import re
import unicodedata
from collections import defaultdict
from typing import NamedTuple

from p1dongle.collector.schema import Database, Transaction
from p1dongle.collector.swaps import Life, successions, was_named_later
from p1dongle.errors import UserError

MAX_NAME_LENGTH = 100
_INVISIBLE = ("Cc", "Cs")  # control characters, and bytes that were not UTF-8
_REORDERING = ("LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI")


class Pairing(NamedTuple):
    dongle: str
    meter: str
    first_time: int
    last_time: int


class Home(NamedTuple):
    name: str  # the owner's, or else the id of the latest dongle
    is_named: bool
    lives: list[Life]  # oldest first


def clean_name(text: str) -> str:
    """A name that is pasted from a spreadsheet brings tabs and line ends along."""
    name = unicodedata.normalize("NFC", " ".join(text.split()))
    if len(name) > MAX_NAME_LENGTH:
        raise UserError(f"a name has at most {MAX_NAME_LENGTH} characters")
    for letter in name:
        if unicodedata.category(letter) in _INVISIBLE or unicodedata.bidirectional(letter) in _REORDERING:
            raise UserError(f"a name cannot hold the control character {ascii(letter)}")
    return name


def in_name_order(name: str) -> list[str]:
    """A key that sorts Flat 2 before Flat 10."""
    return [
        part.zfill(MAX_NAME_LENGTH) if part.isdigit() else part
        for part in re.split(r"(\d+)", name.casefold())
    ]


def names(database: Database) -> dict[str, str]:
    """By the id of a dongle or a meter."""
    return dict(database.query("SELECT id, name FROM names"))


def give_name(transaction: Transaction, id: str, name: str) -> None:
    """An empty one takes the name away."""
    transaction.run("DELETE FROM names WHERE id = ?", id)
    if name:
        transaction.insert("names", [(id, name)])


def pairings(database: Database) -> list[Pairing]:
    """The one that ended first comes first."""
    found = map(
        Pairing._make, list(database.query("SELECT dongle, meter, first_time, last_time FROM pairings"))
    )
    real = [pairing for pairing in found if not was_named_later(database, pairing.meter)]
    return sorted(real, key=lambda pairing: (pairing.last_time, pairing.first_time, pairing.dongle))


def find_homes(database: Database) -> dict[str, Home]:
    """By meter."""
    if not database.has_table("pairings"):
        return {}
    found, given, homes = pairings(database), names(database), {}
    first_meters = {each.dongle: each.meter for each in reversed(found)}
    given = {meter: given[dongle] for dongle, meter in first_meters.items() if dongle in given} | given
    for succession in successions(database, _lives(found)):
        name = next((given[life.meter] for life in succession if life.meter in given), None)
        home = None
        for life in succession:
            name = given.get(life.meter, name)
            if home is None or name not in (None, home.name):
                home = Home(name or succession[-1].dongles[-1], name is not None, [])
            home.lives.append(life)
            homes[life.meter] = home
    return homes


def write_homes(database: Database, transaction: Transaction) -> None:
    """The table `homes` is for the owner's own SQL."""
    transaction.run("UPDATE p1dongle_fleet_schema SET version = version")  # one writer at a time
    wanted = {(meter, home.name) for meter, home in find_homes(database).items()}
    if wanted != set(database.query("SELECT meter, home FROM homes")):
        transaction.run("DELETE FROM homes")
        transaction.insert("homes", sorted(wanted))


def _lives(found: list[Pairing]) -> list[Life]:
    by_meter = defaultdict(list)
    for pairing in found:
        by_meter[pairing.meter].append(pairing)
    lives = []
    for meter, own in by_meter.items():
        first = min(own, key=lambda pairing: pairing.first_time)
        dongles = (first.dongle, *(pairing.dongle for pairing in own))
        lives.append(Life(meter, first.first_time, own[-1].last_time, dongles))
    return lives
