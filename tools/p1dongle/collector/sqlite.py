"""The default database: one SQLite file."""

import os
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from p1dongle.collector.database import LOCK_WAIT_S, Database, Unavailable
from p1dongle.collector.payload import Row
from p1dongle.errors import UserError

# Each dongle appends to its own page of both indexes, so a fleet rewrites the same few thousand
# pages at every commit. A long log (64 MiB) has them copied to the database less often.
CHECKPOINT_PAGES = 16 * 1024


class SQLite(Database):
    _driver_error = sqlite3.Error
    _json_type = "TEXT"
    _placeholder = "?"
    _count_version_tables = "SELECT count(*) FROM sqlite_master WHERE name = 'p1dongle_schema'"
    _lock_schema = "BEGIN IMMEDIATE"

    def __init__(self, path: str, writable: bool) -> None:
        super().__init__(writable)
        self._path = Path(os.path.expanduser(path)).resolve()  # pathlib's raises for an unknown user
        self.name = str(self._path)

    def store(self, rows: Sequence[Row]) -> int:
        if self._has_moved():  # SQLite would go on committing, to a log that nobody can read
            self.close()
            raise Unavailable(f"database {self.name} was moved or deleted")
        return super().store(rows)

    def close(self) -> None:
        if self.writable and self._has_moved():  # SQLite would leave the latest readings behind in the log
            with suppress(sqlite3.Error):
                self._connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        super().close()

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
