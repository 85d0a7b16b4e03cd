"""PostgreSQL, which several collectors can share. Imported only for a postgresql:// URL."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict
from psycopg.types.string import TextLoader

from p1dongle.collector.schema import LOCK_WAIT_S, Database, Transaction
from p1dongle.collector.tables import IS_PACKED, NOTE_PENDING
from p1dongle.errors import UserError

ROWS_PER_FETCH = 5000
# Rewriting `readings` holds the collectors up. Space that they will soon fill again is not worth that.
WORTH_REWRITING = """
    SELECT count(DISTINCT (ctid::text::point)[0]) * current_setting('block_size')::int
            < 0.8 * pg_relation_size('{table}')  -- over a fifth of its pages hold no row
        OR pg_indexes_size('{table}') > 65536 + 400 * count(*)  -- a row needs about 150 bytes in them
    FROM {table}"""
# A server that vanishes without a word is noticed within a minute. The URL may override these.
TIMEOUTS = {
    "connect_timeout": 10,
    "keepalives_idle": 30,
    "keepalives_interval": 5,
    "tcp_user_timeout": 60_000,
}


class _Copying(Transaction):
    def insert(self, table: str, rows: Sequence[Sequence[object]]) -> None:
        with self._connection.cursor().copy(f"COPY {table} FROM STDIN") as copy:
            for row in rows:
                copy.write_row(row)


class PostgreSQL(Database):
    bytewise = '"C"'
    _driver_error = psycopg.Error
    _dialect = {
        "json": "JSON",
        "bytes": "BYTEA",
        "clustered": "",
    }  # unlike JSONB, JSON keeps the text as it is
    _placeholder = "%s"
    _transaction = _Copying
    _count_tables = "SELECT count(*) FROM pg_class WHERE relname = %s AND pg_table_is_visible(oid)"
    _lock_schema = "SELECT pg_advisory_xact_lock(hashtext('p1dongle_schema'))"
    # New tables that belonged to a passing administrator would lock the collector out.
    _become_owner = (
        """SELECT set_config('role', pg_get_userbyid(relowner), true)
        FROM pg_class WHERE oid = to_regclass('readings')""",
    )
    _create_packed_trigger = (
        f"""CREATE OR REPLACE FUNCTION p1dongle_skip_packed() RETURNS trigger LANGUAGE plpgsql AS $$
        BEGIN
            IF {IS_PACKED} THEN RETURN NULL; END IF;
            RETURN NEW;
        END $$""",
        """CREATE TRIGGER skip_packed BEFORE INSERT ON readings
        FOR EACH ROW EXECUTE FUNCTION p1dongle_skip_packed()""",
    )
    # It runs as its owner, for an older collector whose role may write only to `readings`.
    # So it must not find another role's temporary table first.
    _create_pending_trigger = (
        "SELECT set_config('search_path', current_setting('search_path') || ', pg_temp', true)",
        f"""CREATE OR REPLACE FUNCTION p1dongle_note_pending() RETURNS trigger LANGUAGE plpgsql
        SECURITY DEFINER SET search_path FROM CURRENT AS $$
        BEGIN
            {NOTE_PENDING};
            RETURN NULL;
        END $$""",
        """CREATE TRIGGER note_pending AFTER INSERT ON readings
        FOR EACH ROW EXECUTE FUNCTION p1dongle_note_pending()""",
    )

    def __init__(self, url: str, writable: bool) -> None:
        super().__init__(writable)
        try:
            given = conninfo_to_dict(url)
        except psycopg.Error:  # its message would repeat the password
            raise UserError("the database URL should look like postgresql://user@host:5432/name") from None
        self._options: dict[str, Any] = {**TIMEOUTS, **given, "client_encoding": "UTF8"}
        self._cursor_numbers = itertools.count()
        port = f":{given['port']}" if "port" in given else ""
        self.name = f"postgresql://{given.get('host', '')}{port}/{given.get('dbname', '')}"

    def size(self) -> int:
        tables = ("readings", "packs", "packed_seqs", "s1_readings", "s1_packs")
        sql = "SELECT pg_total_relation_size(t) FROM to_regclass(?) AS t WHERE pg_relation_size(t) > 0"
        return sum(self.value(sql, name) or 0 for name in tables)

    def release_space(self) -> None:
        with self._connected() as connection:
            for table in ("readings", "s1_readings"):
                rewrite = self.value(WORTH_REWRITING.format(table=table))
                connection.rollback()
                connection.autocommit = True  # VACUUM cannot run in a transaction
                connection.execute(f"VACUUM FULL {table}" if rewrite else f"VACUUM {table}")
                connection.autocommit = False

    def _check_place(self) -> None:
        """A server cannot be moved away under a connection."""

    def _lock_readings(self, connection: psycopg.Connection[Any]) -> None:
        # Else the trigger could pass a repeated reading just before we commit, and it would be stored after.
        connection.execute("LOCK TABLE readings IN SHARE ROW EXCLUSIVE MODE")

    def _is_busy(self, error: Exception) -> bool:
        return isinstance(error, psycopg.errors.LockNotAvailable | psycopg.errors.DeadlockDetected)

    def _connect(self) -> psycopg.Connection[Any]:
        connection = psycopg.connect(**self._options)
        encoding = connection.info.parameter_status("server_encoding")
        if encoding not in ("UTF8", "SQL_ASCII"):  # any other would refuse some readings for ever
            connection.close()
            raise UserError(f"{self.name} is encoded in {encoding}: create it with `createdb -E UTF8`")
        connection.adapters.register_loader("json", TextLoader)  # the default loader makes floats
        if self.writable:
            # Whatever the server's default: the trigger must see a pack that was made while we waited.
            connection.isolation_level = psycopg.IsolationLevel.READ_COMMITTED
            connection.execute(f"SET lock_timeout = '{LOCK_WAIT_S}s'")
        else:
            connection.isolation_level = psycopg.IsolationLevel.REPEATABLE_READ
        return connection

    def _stream(self, sql: str, parameters: Sequence[object]) -> Iterator[tuple[Any, ...]]:
        with self._connection.cursor(f"stream{next(self._cursor_numbers)}") as cursor:
            cursor.execute(sql, parameters)
            while rows := cursor.fetchmany(ROWS_PER_FETCH):
                yield from rows
