import sqlite3
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import psycopg
import pytest

from host_tests.collector.samples import fill, reading, stored
from host_tests.support.system import free_port
from p1dongle.collector.database import count_readings, open_database
from p1dongle.errors import UserError


def test_only_dongle_boot_and_seq_make_a_duplicate(location):
    same_second = [reading(0), reading(0, boot=8), reading(0, boot=9, meter_id="E2")]
    assert fill(location, same_second + same_second) == 3
    assert fill(location, same_second) == 0
    assert fill(location, same_second, dongle="d2") == 3
    assert count_readings(location) == 6


def test_text_comes_back_unchanged(location):
    text = reading(1, '"energy_import_kwh":12345678901234567.890,"text":"é%s?"', boot=2**63 - 1)
    fill(location, [text])
    assert stored(location, "boot, reading") == [(2**63 - 1, text)]


@pytest.mark.parametrize("writable", [True, False])
@pytest.mark.parametrize(("version", "cause"), [(3, "version 3.*upgrade"), (2, "version 2.*lacks the table")])
def test_a_newer_or_incomplete_schema_is_refused(location, writable, version, cause):
    fill(location, [reading(1)])
    with closing((psycopg if "://" in location else sqlite3).connect(location)) as connection:
        connection.execute(f"UPDATE p1dongle_schema SET version = {version}")
        connection.commit()
    with pytest.raises(UserError, match=cause), open_database(location, writable):
        pass


def test_a_reader_keeps_its_snapshot_and_lets_the_collector_write(location):
    fill(location, [reading(1)])
    with open_database(location) as reader:
        assert fill(location, [reading(2)]) == 1
        assert reader.value("SELECT count(*) FROM readings") == 1


def test_collectors_may_start_together_and_store_the_same_readings(postgres):
    url = postgres.create_database()
    readings = [reading(seq) for seq in range(300)]
    with ThreadPoolExecutor() as pool:
        assert sum(pool.map(fill, [url] * 4, [readings, readings[::-1]] * 2)) == 300


def test_an_encoding_that_cannot_hold_every_reading_is_refused(postgres):
    url = postgres.create_database("ENCODING LATIN1 TEMPLATE template0")
    with pytest.raises(UserError, match="LATIN1"):
        fill(url, [reading(1)])


def test_reading_creates_nothing_and_writing_spares_other_files(sqlite_file):
    with pytest.raises(UserError, match="there is no database"):
        count_readings(sqlite_file)
    assert not Path(sqlite_file).exists()
    Path(sqlite_file).write_text("notes " * 100)
    with pytest.raises(UserError, match="not a database"):
        fill(sqlite_file, [reading(1)])
    assert Path(sqlite_file).read_text() == "notes " * 100


@pytest.mark.parametrize("rest", ["127.0.0.1:{}/db", "[::1:{}/db"])
def test_errors_leave_the_password_out(rest):
    with pytest.raises(UserError) as error:
        count_readings("postgresql://me:hunter2@" + rest.format(free_port()))
    assert "hunter2" not in str(error.value)


def test_a_missing_driver_is_named(monkeypatch):
    monkeypatch.delitem(sys.modules, "p1dongle.collector.postgres", raising=False)
    monkeypatch.setitem(sys.modules, "psycopg", None)
    with pytest.raises(UserError, match="pip install"):
        open_database("postgresql://127.0.0.1/db")
