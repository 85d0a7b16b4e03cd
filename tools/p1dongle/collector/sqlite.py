"""The default database: one SQLite file."""

import os
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from p1dongle.collector.schema import LOCK_WAIT_S, Busy, Database, Unavailable
from p1dongle.collector.tables import IS_PACKED, NOTE_PENDING
from p1dongle.errors import UserError

# Each dongle appends to its own page of both indexes, so a fleet rewrites the same few thousand
# pages at every commit. A long log (64 MiB) has them copied to the database less often.
CHECKPOINT_PAGES = 16 * 1024
# Packing has to work on a disk that is nearly full, so it keeps the log short (4 MiB).
PACKING_PAGES = 1024
INCREMENTAL = 2  # a value of auto_vacuum
PAUSE_S = 0.1  # a collector that waits for the lock tries this often


class SQLite(Database):
    bytewise = "BINARY"
    _driver_error = sqlite3.Error
    _dialect = {"json": "TEXT", "bytes": "BLOB", "clustered": "WITHOUT ROWID"}
    _placeholder = "?"
    _count_tables = "SELECT count(*) FROM sqlite_master WHERE name = ? COLLATE NOCASE"
    _lock_schema = "BEGIN IMMEDIATE"
    _create_packed_trigger = (
        f"""CREATE TRIGGER skip_packed BEFORE INSERT ON readings
        WHEN {IS_PACKED} BEGIN SELECT RAISE(IGNORE); END""",
    )
    _create_pending_trigger = (
        f"CREATE TRIGGER note_pending AFTER INSERT ON readings BEGIN {NOTE_PENDING}; END",
    )

    def __init__(self, path: str, writable: bool) -> None:
        super().__init__(writable)
        self._path = Path(os.path.expanduser(path)).resolve()  # pathlib's raises for an unknown user
        self.name = str(self._path)

    def renew(self) -> None:
        super().renew()
        self._connection.execute("BEGIN")

    def close(self) -> None:
        if self.writable and self._has_moved():  # SQLite would leave the latest readings behind in the log
            with suppress(sqlite3.Error):
                self._connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        super().close()

    def size(self) -> int:
        size = 0
        for path in (self.name, f"{self.name}-wal"):
            with suppress(FileNotFoundError):
                size += os.path.getsize(path)
        return size

    def release_space(self) -> None:
        with self._connected() as connection:
            self._keep_log_short(connection)
            free_pages = self.value("PRAGMA freelist_count")
            if self.value("PRAGMA auto_vacuum") == INCREMENTAL:
                for _ in range(0, free_pages, PACKING_PAGES):
                    connection.executescript(f"PRAGMA incremental_vacuum({PACKING_PAGES})")
                    time.sleep(PAUSE_S)
            elif free_pages:  # the file is rewritten once, in a form that can shrink without that
                connection.execute(f"PRAGMA auto_vacuum = {INCREMENTAL}")
                connection.execute("VACUUM")
            if self.value("PRAGMA wal_checkpoint(TRUNCATE)"):
                raise Busy(f"database {self.name} is being read")

    def _lock_readings(self, connection: sqlite3.Connection) -> None:
        self._keep_log_short(connection)
        connection.execute("BEGIN IMMEDIATE")

    def _keep_log_short(self, connection: sqlite3.Connection) -> None:
        connection.execute(f"PRAGMA wal_autocheckpoint = {PACKING_PAGES}")
        connection.execute("PRAGMA secure_delete = OFF")  # or some builds overwrite each page that is freed

    def _is_busy(self, error: Exception) -> bool:
        return getattr(error, "sqlite_errorname", "").startswith("SQLITE_BUSY")

    def _check_place(self) -> None:
        if self._has_moved():  # SQLite would go on committing, to a log that nobody can read
            self.close()
            raise Unavailable(f"database {self.name} was moved or deleted")

    def _has_moved(self) -> bool:
        try:
            return self._connection is not None and not os.path.samestat(self._opened, self._path.stat())
        except OSError:
            return True

    def _connect(self) -> sqlite3.Connection:
        if not self.writable and not self._path.exists():
            raise UserError(f"there is no database {self.name}: name it with --db")
        # A collector is opened by its caller and may then be handed to a thread.
        connection = sqlite3.connect(self._path, timeout=LOCK_WAIT_S, check_same_thread=False)
        self._opened = self._path.stat()
        if self.writable:
            connection.execute("PRAGMA journal_mode = WAL")  # a long report does not hold up the collector
            connection.execute("PRAGMA synchronous = FULL")  # what is acknowledged survives a power cut
            connection.execute(f"PRAGMA wal_autocheckpoint = {CHECKPOINT_PAGES}")
        else:
            connection.execute("BEGIN")
        return connection

    def _stream(self, sql: str, parameters: Sequence[object]) -> Iterator[tuple[Any, ...]]:
        return self._connection.execute(sql, parameters)
