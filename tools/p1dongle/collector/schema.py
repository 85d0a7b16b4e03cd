"""The schema, and all that SQLite and PostgreSQL have in common."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, Self

from p1dongle.collector.payload import Row
from p1dongle.errors import UserError

SCHEMA_VERSION = 1
# From the first pack on, so that a p1dongle that knows no packs refuses the database, and does not show half.
PACKED_VERSION = 2
LOCK_WAIT_S = 2
COLUMNS = ", ".join(Row._fields)

_SCHEMA = (
    """CREATE TABLE readings (
        dongle TEXT NOT NULL,
        boot BIGINT NOT NULL,
        seq BIGINT NOT NULL,
        meter TEXT NOT NULL,
        time BIGINT NOT NULL,
        utc_offset INTEGER NOT NULL,
        time_source TEXT NOT NULL,
        reading {json} NOT NULL,
        PRIMARY KEY (dongle, boot, seq))""",
    "CREATE INDEX readings_by_meter ON readings (meter, time)",
    "CREATE TABLE p1dongle_schema (version INTEGER NOT NULL)",
    f"INSERT INTO p1dongle_schema VALUES ({SCHEMA_VERSION})",
)
_PACKED_SCHEMA = (
    """CREATE TABLE packs (
        meter TEXT NOT NULL,
        time BIGINT NOT NULL,
        dongle TEXT NOT NULL,
        boot BIGINT NOT NULL,
        seq BIGINT NOT NULL,
        last_time BIGINT NOT NULL,
        size INTEGER NOT NULL,
        data {bytes} NOT NULL,
        PRIMARY KEY (meter, time, dongle, boot, seq))""",
    """CREATE TABLE packed_seqs (
        dongle TEXT NOT NULL,
        boot BIGINT NOT NULL,
        first_seq BIGINT NOT NULL,
        last_seq BIGINT NOT NULL,
        meter TEXT NOT NULL,
        PRIMARY KEY (dongle, boot, first_seq))""",
    f"UPDATE p1dongle_schema SET version = {PACKED_VERSION}",
)
# For the trigger that keeps a packed reading from being stored again.
IS_PACKED = """NEW.seq <= (
    SELECT last_seq FROM packed_seqs WHERE dongle = NEW.dongle AND boot = NEW.boot AND first_seq <= NEW.seq
    ORDER BY first_seq DESC LIMIT 1)"""
_VERSION = "SELECT max(version) FROM p1dongle_schema"
_INSERT = f"INSERT INTO readings ({COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING"


class Unavailable(UserError):
    """The database is down, locked, full or failing. A later attempt may succeed."""


class Busy(Unavailable):
    """Another program holds a lock."""


@dataclass
class Transaction:
    _connection: Any
    _placeholder: str

    def execute(self, sql: str, parameters: Sequence[Sequence[object]]) -> int:
        """Run a statement once for each set of parameters. Returns how many rows that changed."""
        cursor = self._connection.cursor()
        cursor.executemany(sql.replace("?", self._placeholder), parameters)
        return cursor.rowcount

    def commit(self) -> None:
        self._connection.commit()


class Database(ABC):
    """Connects on first use, and again after any failure. One that is not writable sees a single snapshot."""

    name: str  # for messages, so without a password
    bytewise: str  # the collation that sorts text as Python does
    _driver_error: type[Exception]
    _json_type: str
    _bytes_type: str
    _placeholder: str
    _count_tables: str  # of one name
    _lock_schema: str
    _create_trigger: tuple[str, ...]

    def __init__(self, writable: bool) -> None:
        self.writable = writable
        self._connection: Any = None

    def __enter__(self) -> Self:
        with self._connected():
            return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        if self._connection is not None:
            self._connection.close()
            self._connection = None

    def store(self, rows: Sequence[Row]) -> int:
        """Commit all rows or none. Returns how many were new."""
        with self._connected() as connection:
            transaction = Transaction(connection, self._placeholder)
            # Two collectors that insert the same readings in the same order cannot deadlock.
            new = transaction.execute(_INSERT, sorted(rows))
            transaction.commit()
            return new

    @contextmanager
    def packing(self) -> Iterator[Transaction]:
        """A transaction that has the tables for packs, and keeps other writers out. The caller commits."""
        with self._connected() as connection:
            self._lock_readings(connection)
            try:
                if not self.has_packs():
                    for statement in (*_PACKED_SCHEMA, *self._create_trigger):
                        connection.execute(statement.format(bytes=self._bytes_type))
                yield Transaction(connection, self._placeholder)
            finally:
                with suppress(self._driver_error):  # it would hide the first error
                    connection.rollback()

    def has_packs(self) -> bool:
        with self._connected() as connection:
            return connection.execute(_VERSION).fetchone()[0] == PACKED_VERSION

    def columns(self) -> list[str]:
        """Those of `readings`, to which its owner may have added."""
        with self._connected() as connection:
            return [column[0] for column in connection.execute("SELECT * FROM readings LIMIT 0").description]

    def query(self, sql: str, *parameters: object) -> Generator[tuple[Any, ...], None, None]:
        """Stream a result of any size. Parameters are marked `?`."""
        with self._connected():
            yield from self._stream(sql.replace("?", self._placeholder), parameters)

    def value(self, sql: str, *parameters: object) -> Any:
        """The first column of a query for at most one row, or None."""
        rows = list(self.query(sql, *parameters))
        return rows[0][0] if rows else None

    @abstractmethod
    def size(self) -> int:
        """The bytes on disk of our tables and their indexes."""

    @abstractmethod
    def release_space(self) -> None:
        """Give the space of deleted rows back to the file system."""

    @abstractmethod
    def _connect(self) -> Any: ...

    @abstractmethod
    def _lock_readings(self, connection: Any) -> None: ...

    @abstractmethod
    def _is_busy(self, error: Exception) -> bool: ...

    @abstractmethod
    def _stream(self, sql: str, parameters: Sequence[object]) -> Iterator[tuple[Any, ...]]: ...

    @contextmanager
    def _connected(self) -> Iterator[Any]:
        try:
            if self._connection is None:
                self._connection = self._connect()
                self._check_schema(self._connection)
            yield self._connection
        except self._driver_error as error:
            self.close()
            kind = Busy if self._is_busy(error) else Unavailable
            raise kind(f"database {self.name}: {' '.join(str(error).split())}") from error
        except UserError:
            self.close()
            raise

    def _check_schema(self, connection: Any) -> None:
        def exists(table: str) -> bool:
            return connection.execute(self._count_tables, [table]).fetchone()[0] > 0

        if not exists("p1dongle_schema"):
            if not self.writable:
                raise UserError(f"{self.name} holds no p1dongle readings; `p1dongle collect` stores them")
            connection.execute(self._lock_schema)
            if not exists("p1dongle_schema"):  # another collector may have been quicker
                for statement in _SCHEMA:
                    connection.execute(statement.format(json=self._json_type))
        version = connection.execute(_VERSION).fetchone()[0]
        if version not in (SCHEMA_VERSION, PACKED_VERSION):
            raise UserError(
                f"{self.name} has schema version {version}, and this p1dongle knows only "
                f"versions {SCHEMA_VERSION} and {PACKED_VERSION}: upgrade p1dongle"
            )
        if version == PACKED_VERSION and not (exists("packs") and exists("packed_seqs")):
            raise UserError(
                f"{self.name} has schema version {version}, but lacks the table packs or packed_seqs: "
                "was it copied only in part?"
            )
        if self.writable:
            connection.commit()
