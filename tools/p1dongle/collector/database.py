"""Opens the database that the user names."""

import argparse
import os

from p1dongle.collector.schema import Database
from p1dongle.errors import UserError

DEFAULT_LOCATION = "p1dongle.db"


def add_database_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--db",
        "--database",
        default=os.environ.get("P1DONGLE_DB") or DEFAULT_LOCATION,
        metavar="PATH|URL",
        help=f"a SQLite file or postgresql://user@host/name (default: $P1DONGLE_DB, or {DEFAULT_LOCATION})",
    )


def open_database(location: str | os.PathLike[str], writable: bool = False) -> Database:
    """The database at a path or URL, for use in a `with` statement."""
    location = os.fspath(location)
    scheme, is_url, _ = location.partition("://")
    if not is_url or scheme == "sqlite":
        from p1dongle.collector.sqlite import SQLite

        return SQLite(location.removeprefix("sqlite:///"), writable)
    if scheme not in ("postgresql", "postgres"):
        raise UserError(f"{scheme}:// is not supported: give a SQLite file or a postgresql:// URL")
    try:
        from p1dongle.collector.postgres import PostgreSQL
    except ImportError as error:
        raise UserError("PostgreSQL needs psycopg: run `pip install 'psycopg[binary]'`") from error
    return PostgreSQL(location, writable)


def count_readings(location: str | os.PathLike[str]) -> int:
    with open_database(location) as database:
        packed = database.value("SELECT coalesce(sum(size), 0) FROM packs") if database.has_packs() else 0
        return packed + database.value("SELECT count(*) FROM readings")
