"""The tables, as SQL for both engines. docs/collector.md says what they hold.

There are two versions. `p1dongle_schema` is that of the readings. `p1dongle_fleet_schema` is that of the
tables beside them, which an older p1dongle does not know and need not know: it may go on collecting.
"""

from typing import NamedTuple

SCHEMA_VERSION = 1
# From the first pack on, so that a p1dongle that knows no packs refuses the database, and does not show half.
PACKED_VERSION = 2
FLEET_VERSION = 1


class Stream(NamedTuple):
    """Where the rows of one kind of message are, and which columns stand for a row's `boot` and `seq`."""

    table: str
    packs: str | None
    boot: str
    seq: str

    @property
    def columns(self) -> tuple[str, ...]:
        """In the order of a `Row`."""
        return "dongle", self.boot, self.seq, "meter", "time", "utc_offset", "time_source", "reading"

    @property
    def own_columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.columns))


READINGS = Stream("readings", "packs", "boot", "seq")
# The dongle does not number what comes from S1, so the time and a checksum of the text tell a repeat.
S1_READINGS = Stream("s1_readings", "s1_packs", "time", "checksum")
S1_EVENTS = Stream("s1_events", None, "time", "checksum")

_PACKS = """(
    meter TEXT NOT NULL,
    time BIGINT NOT NULL,
    dongle TEXT NOT NULL,
    boot BIGINT NOT NULL,
    seq BIGINT NOT NULL,
    last_time BIGINT NOT NULL,
    size INTEGER NOT NULL,
    data {bytes} NOT NULL,
    PRIMARY KEY (meter, time, dongle, boot, seq))"""
_S1 = """(
    dongle TEXT NOT NULL,
    time BIGINT NOT NULL,
    checksum BIGINT NOT NULL,
    meter TEXT NOT NULL,
    utc_offset INTEGER NOT NULL,
    time_source TEXT NOT NULL,
    reading {json} NOT NULL,
    PRIMARY KEY (meter, time, dongle, checksum))"""

SCHEMA = (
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
PACKED_SCHEMA = (
    f"CREATE TABLE packs {_PACKS}",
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

# The registers that have a column of their own in `quarters`.
QUARTER_REGISTERS = (
    *("energy_import_kwh", "energy_import_t1_kwh", "energy_import_t2_kwh"),
    *("energy_export_kwh", "energy_export_t1_kwh", "energy_export_t2_kwh"),
    *("gas_m3", "water_m3", "heat_gj"),
)
FLEET_TABLES = {
    "quarters": f"""(
        meter TEXT NOT NULL,
        start BIGINT NOT NULL,
        utc_offset INTEGER NOT NULL,
        readings INTEGER NOT NULL,
        {" NUMERIC, ".join(QUARTER_REGISTERS)} NUMERIC,
        other_registers TEXT,
        estimated TEXT NOT NULL,
        restarted TEXT NOT NULL,
        PRIMARY KEY (meter, start)) {{clustered}}""",
    # The values are text, because SQLite has no exact numbers.
    "rises": """(
        meter TEXT NOT NULL,
        register TEXT NOT NULL,
        submeter TEXT NOT NULL,
        kind TEXT NOT NULL,
        start_time BIGINT NOT NULL,
        start_value TEXT NOT NULL,
        end_time BIGINT NOT NULL,
        end_value TEXT NOT NULL)""",
    # `is_new` is 1 or NULL. A key with a NULL equals no other, so only new spans have to be unique.
    "pending": """(
        meter TEXT NOT NULL,
        since BIGINT NOT NULL,
        until BIGINT NOT NULL,
        is_new INTEGER,
        UNIQUE (meter, since, is_new))""",
    "pairings": """(
        dongle TEXT NOT NULL,
        meter TEXT NOT NULL,
        first_time BIGINT NOT NULL,
        last_time BIGINT NOT NULL,
        PRIMARY KEY (dongle, meter)) {clustered}""",
    "names": "(id TEXT PRIMARY KEY, name TEXT NOT NULL) {clustered}",
    "homes": "(meter TEXT PRIMARY KEY, home TEXT NOT NULL) {clustered}",
    "dongles": """(
        dongle TEXT PRIMARY KEY,
        is_online INTEGER,
        heard_time BIGINT,
        version TEXT,
        retired_time BIGINT) {clustered}""",
    "statuses": """(
        dongle TEXT NOT NULL,
        time BIGINT NOT NULL,
        uptime_s BIGINT NOT NULL,
        power_mode TEXT,
        signal_dbm BIGINT,
        crc_errors BIGINT,
        held_values BIGINT,
        PRIMARY KEY (dongle, time, uptime_s)) {clustered}""",
    "s1_readings": _S1,
    "s1_events": _S1,
    "s1_packs": _PACKS,
    "p1dongle_fleet_schema": """(
        version INTEGER NOT NULL,
        migration TEXT NOT NULL,
        refreshes BIGINT NOT NULL)""",
}
FLEET_SCHEMA = (
    *(f"CREATE TABLE {name} {definition}" for name, definition in FLEET_TABLES.items()),
    "CREATE INDEX rises_by_meter ON rises (meter, end_time, start_time)",
    "CREATE INDEX rises_by_submeter ON rises (submeter, meter, end_time) WHERE submeter <> ''",
)
# For the trigger that notes each new reading's quarter of an hour, whichever program has stored it.
NOTE_PENDING = """INSERT INTO pending
    VALUES (NEW.meter, NEW.time / 900 * 900, NEW.time / 900 * 900 + 900, 1) ON CONFLICT DO NOTHING"""
