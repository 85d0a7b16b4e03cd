"""Which meters `export` and `report` work on: --meter, --home, or what the database leaves no doubt about."""

import argparse
import itertools

from p1dongle.collector.fleet.homes import clean_name, find_homes
from p1dongle.collector.schema import Database
from p1dongle.collector.selection import Selection, meters
from p1dongle.collector.swaps import life_of, successions, was_named_later
from p1dongle.collector.tables import READINGS, Stream
from p1dongle.errors import UserError

METERS_IN_A_MESSAGE = 20


def chosen_meters(database: Database, args: argparse.Namespace) -> list[str]:
    """To be added up. Unless the user chooses, they are an old meter and those that have replaced it."""
    if wanted := _wanted(database, args):
        return [_choose(database, meter, READINGS) for meter in wanted]
    found = successions(database, [life_of(database, meter) for meter in _distinct(database, READINGS)])
    return [life.meter for life in found[0]] if len(found) == 1 else [_choose(database, None, READINGS)]


def only_meter(database: Database, args: argparse.Namespace, stream: Stream) -> str:
    wanted = _wanted(database, args)
    if len(wanted) > 1:
        raise UserError(
            f"only --every can add several meters up: give --meter once, from {', '.join(wanted)}"
        )
    return _choose(database, wanted[0] if wanted else None, stream)


def _wanted(database: Database, args: argparse.Namespace) -> list[str]:
    if args.home is None:
        return list(dict.fromkeys(filter(None, args.meter or ())))
    name = clean_name(args.home)
    homes = find_homes(database)
    if found := [meter for meter, home in homes.items() if home.name == name]:
        return found
    raise UserError(f"there is no home {name} with readings from a P1 port; `p1dongle fleet` shows the names")


def _choose(database: Database, wanted: str | None, stream: Stream) -> str:
    if wanted and Selection(database, wanted, stream=stream).first():
        return wanted
    known = _some_meters(database, stream)
    if not known:
        raise UserError(f"{database.name} holds no readings yet")
    if not wanted and len(distinct := _distinct(database, stream)) == 1:
        return distinct[0]
    if len(known) > METERS_IN_A_MESSAGE:
        known[-1] = "... (`p1dongle export --list` shows all)"
    problem = f"there is no meter {wanted}" if wanted else "there are several meters"
    raise UserError(f"{problem}; choose with --meter from {', '.join(known)}")


def _some_meters(database: Database, stream: Stream) -> list[str]:
    return list(itertools.islice(meters(database, stream), METERS_IN_A_MESSAGE + 1))


def _distinct(database: Database, stream: Stream) -> list[str]:
    """None if there are too many to look into."""
    known = _some_meters(database, stream)
    if len(known) > METERS_IN_A_MESSAGE:
        return []
    return [
        meter for meter in known if stream is not READINGS or not was_named_later(database, meter)
    ] or known
