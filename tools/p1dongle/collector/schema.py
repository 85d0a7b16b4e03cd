"""All that SQLite and PostgreSQL have in common."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from operator import itemgetter
from typing import Any, Self, TypeVar

from p1dongle.collector import tables
from p1dongle.collector.payload import Row
from p1dongle.collector.tables import FLEET_VERSION, PACKED_VERSION, READINGS, SCHEMA_VERSION, Stream
from p1dongle.errors import UserError

LOCK_WAIT_S = 2
PATIENCE_S = 60

_VERSION = "SELECT max(version) FROM p1dongle_schema"
_PAIR = """INSERT INTO pairings VALUES (?, ?, ?, ?) ON CONFLICT (dongle, meter) DO UPDATE SET
    first_time = CASE WHEN excluded.first_time < pairings.first_time
        THEN excluded.first_time ELSE pairings.first_time END,
    last_time = CASE WHEN excluded.last_time > pairings.last_time
        THEN excluded.last_time ELSE pairings.last_time END"""

Result = TypeVar("Result")


class Unavailable(UserError):
    """The database is down, locked, full or failing. A later attempt may succeed."""


class Busy(Unavailable):
    """Another program holds a lock."""


def patiently(action: Callable[[], Result]) -> Result:
    """The database itself waits only briefly for a lock, because a collector may be waiting behind us."""
    deadline = time.monotonic() + PATIENCE_S
    while True:
        try:
            return action()
        except Busy:
            if time.monotonic() >= deadline:
                raise
            time.sleep(0.5)


class Pairings:
    """From when to when each dongle has read each meter, as far as some readings show."""

    def __init__(self, rows: Iterable[Row] = ()) -> None:
        self._spans: dict[tuple[str, str], tuple[int, int]] = {}
        for row in rows:
            self.add(row)

    def add(self, row: Row) -> None:
        first, last = self._spans.get((row.dongle, row.meter), (row.time, row.time))
        self._spans[row.dongle, row.meter] = min(first, row.time), max(last, row.time)

    def write(self, transaction: "Transaction") -> None:
        transaction.execute(_PAIR, sorted((*pair, *span) for pair, span in self._spans.items()))


@dataclass
class Transaction:
    _connection: Any
    _placeholder: str

    def execute(self, sql: str, parameters: Sequence[Sequence[object]]) -> int:
        """Run a statement once for each set of parameters. Returns how many rows that changed."""
        cursor = self._connection.cursor()
        cursor.executemany(sql.replace("?", self._placeholder), parameters)
        return cursor.rowcount

    def run(self, sql: str, *parameters: object) -> int:
        return self.execute(sql, [parameters])

    def insert(self, table: str, rows: Sequence[Sequence[object]]) -> None:
        """Whole rows, none of which is there yet."""
        if rows:
            self.execute(f"INSERT INTO {table} VALUES ({', '.join('?' * len(rows[0]))})", rows)

    def commit(self) -> None:
        self._connection.commit()


class Database(ABC):
    """Connects on first use, and again after any failure. One that is not writable sees a single snapshot."""

    name: str  # for messages, so without a password
    bytewise: str  # the collation that sorts text as Python does
    _driver_error: type[Exception]
    _dialect: dict[str, str]  # what goes between the braces in `tables`
    _placeholder: str
    _transaction = Transaction
    _count_tables: str  # of one name
    _lock_schema: str
    _become_owner: tuple[str, ...] = ()  # of `readings`, until the transaction ends
    _create_packed_trigger: tuple[str, ...]
    _create_pending_trigger: tuple[str, ...]

    def __init__(self, writable: bool) -> None:
        self.writable = writable
        self._connection: Any = None

    def __enter__(self) -> Self:
        patiently(self._open)  # an older database first needs a lock, to get the fleet's tables
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def renew(self) -> None:
        """For one that is not writable: the next query sees a new snapshot."""
        with self._connected() as connection:
            connection.rollback()

    def close(self) -> None:
        if self._connection is not None:
            self._connection.close()
            self._connection = None

    def store(self, rows: Sequence[Row], stream: Stream = READINGS) -> int:
        """Commit all rows or none. Returns how many were new."""
        columns = stream.own_columns
        values = itemgetter(*map(stream.columns.index, columns))
        sql = f"INSERT INTO {stream.table} ({', '.join(columns)}) VALUES ({', '.join('?' * len(columns))})"
        with self.writing() as transaction:
            # Two collectors that insert the same readings in the same order cannot deadlock.
            new = transaction.execute(f"{sql} ON CONFLICT DO NOTHING", list(map(values, sorted(rows))))
            if stream is READINGS:
                Pairings(rows).write(transaction)
            transaction.commit()
        return new

    @contextmanager
    def writing(self, alone: bool = False) -> Iterator[Transaction]:
        """The caller commits. `alone` waits for those who are storing readings, and keeps them out."""
        self._check_place()
        with self._connected() as connection:
            try:
                if alone:
                    self._lock_readings(connection)
                yield self._transaction(connection, self._placeholder)
            finally:
                with suppress(self._driver_error):  # it would hide the first error
                    connection.rollback()

    @contextmanager
    def packing(self, stream: Stream = READINGS) -> Iterator[Transaction]:
        """A transaction that has the tables for packs, and keeps other writers out."""
        with self.writing(alone=True) as transaction:
            if not self.has_packs(stream):
                self._create(*tables.PACKED_SCHEMA, *self._create_packed_trigger)
            yield transaction

    def has_packs(self, stream: Stream = READINGS) -> bool:
        if stream is not READINGS:
            return stream.packs is not None and self.has_table(stream.packs)
        with self._connected() as connection:
            return connection.execute(_VERSION).fetchone()[0] == PACKED_VERSION

    def has_table(self, name: str) -> bool:
        """The fleet's tables are absent until this p1dongle has first written to the database."""
        with self._connected() as connection:
            return connection.execute(self._count_tables, [name]).fetchone()[0] > 0

    def columns(self, table: str) -> list[str]:
        """Its owner may have added some."""
        with self._connected() as connection:
            return [column[0] for column in connection.execute(f"SELECT * FROM {table} LIMIT 0").description]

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
        """Bytes on disk: of a file, or on a server of the tables that hold readings, with their indexes."""

    @abstractmethod
    def release_space(self) -> None:
        """Give the space of deleted rows back to the file system."""

    @abstractmethod
    def _connect(self) -> Any: ...

    @abstractmethod
    def _check_place(self) -> None:
        """Raises Unavailable if what we commit would not reach the database that the user named."""

    @abstractmethod
    def _lock_readings(self, connection: Any) -> None: ...

    @abstractmethod
    def _is_busy(self, error: Exception) -> bool: ...

    @abstractmethod
    def _stream(self, sql: str, parameters: Sequence[object]) -> Iterator[tuple[Any, ...]]: ...

    def _open(self) -> None:
        with self._connected():
            pass

    @contextmanager
    def _connected(self) -> Iterator[Any]:
        try:
            if self._connection is None:
                self._connection = self._connect()
                self._check_schema()
            yield self._connection
        except self._driver_error as error:
            self.close()
            kind = Busy if self._is_busy(error) else Unavailable
            raise kind(f"database {self.name}: {' '.join(str(error).split())}") from error
        except UserError:
            self.close()
            raise

    def _check_schema(self) -> None:
        if self.writable and not self.has_table("p1dongle_schema"):
            self._connection.execute(self._lock_schema)
            if not self.has_table("p1dongle_schema"):  # another collector may have been quicker
                self._create(*tables.SCHEMA)
                self._add_fleet_tables(migration="done")
            self._connection.commit()
        self._check_versions()
        if self.writable and not self.has_table("p1dongle_fleet_schema"):
            self._connection.execute(self._lock_schema)
            self._add_fleet_tables(migration="due")  # they are still empty: `refresh` fills them
        if self.writable:
            self._connection.commit()

    def _check_versions(self) -> None:
        if not self.has_table("p1dongle_schema"):
            raise UserError(f"{self.name} holds no p1dongle readings; `p1dongle collect` stores them")
        version = self._connection.execute(_VERSION).fetchone()[0]
        if version not in (SCHEMA_VERSION, PACKED_VERSION):
            raise UserError(
                f"{self.name} has schema version {version}, and this p1dongle knows only "
                f"versions {SCHEMA_VERSION} and {PACKED_VERSION}: upgrade p1dongle"
            )
        if version == PACKED_VERSION and not (self.has_table("packs") and self.has_table("packed_seqs")):
            raise UserError(
                f"{self.name} has schema version {version}, but lacks the table packs or packed_seqs: "
                "was it copied only in part?"
            )
        if self.has_table("p1dongle_fleet_schema"):
            version = self._connection.execute("SELECT max(version) FROM p1dongle_fleet_schema").fetchone()[0]
            if version != FLEET_VERSION:
                raise UserError(
                    f"{self.name} has version {version} of the fleet's tables, and this p1dongle knows only "
                    f"version {FLEET_VERSION}: upgrade p1dongle"
                )

    def _add_fleet_tables(self, migration: str) -> None:
        if self.has_table("p1dongle_fleet_schema"):
            return
        if taken := next(filter(self.has_table, tables.FLEET_TABLES), None):
            raise UserError(
                f"p1dongle needs the name of your table or view `{taken}` in {self.name}: rename it"
            )
        state = f"INSERT INTO p1dongle_fleet_schema VALUES ({FLEET_VERSION}, '{migration}', 0)"
        self._create(*tables.FLEET_SCHEMA, *self._create_pending_trigger, state)

    def _create(self, *statements: str) -> None:
        for statement in (*self._become_owner, *statements):
            self._connection.execute(statement.format(**self._dialect))
