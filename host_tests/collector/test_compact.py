"""Packing changes the size of a database, and nothing that can be read from it."""

import random
import re
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import pytest

from host_tests.collector.killing import run_until
from host_tests.collector.samples import NOON, fill, history, publish, reading, run_sql, stored
from host_tests.support.system import wait_for
from p1dongle.cli import main
from p1dongle.collector import background, compact, packing, packs, progress, sqlite
from p1dongle.collector.broker import Broker
from p1dongle.collector.compact import pack_before
from p1dongle.collector.database import count_readings, open_database
from p1dongle.collector.payload import Row
from p1dongle.collector.selection import END_OF_TIME, Selection, meters
from p1dongle.collector.service import collecting
from p1dongle.collector.tables import FLEET_TABLES

RELEASED = Path(__file__).with_name("released")  # written by version 1 of the schema, and its export
START = int(NOON.timestamp())
TOUCH_THE_DATABASE = ("move", "packing", "release_space")


@pytest.fixture(autouse=True)
def small_packs(monkeypatch):
    monkeypatch.setattr(compact, "MAX_READINGS", 20)
    monkeypatch.setattr(sqlite, "PAUSE_S", 0)


def everything(location):
    with open_database(location) as database:
        return [row for meter in meters(database) for row in Selection(database, meter).rows()]


def old(seq, **members):
    """A reading from long before the day on which the test runs."""
    stamp = f"2020-01-01T{seq // 3600:02}:{seq // 60 % 60:02}:{seq % 60:02}+01:00"
    return reading(seq, f'"energy_import_kwh":{seq}.500', timestamp=stamp, **members)


def test_any_text_comes_out_of_a_pack_as_it_went_in():
    chance = random.Random(1)

    def row():
        text = "".join(chance.choices(',,,"\\{}: \n01.é😀', k=chance.randrange(12)))
        boot, seq = (chance.choice([0, 1, 2**63 - 1]) for _ in "ab")
        return Row("d,1", boot, seq, "E1", chance.randrange(-50_000, 2**33), -3600, "meter", text)

    for _ in range(300):
        rows = [row() for _ in range(chance.randrange(1, 20))]
        assert list(packing.unpack(packing.pack(rows))) == rows


def test_a_released_database_opens_whole_and_packs(location, capsysbinary):
    run_sql(location, (RELEASED / ("postgres.sql" if "://" in location else "sqlite.sql")).read_text("utf-8"))
    for unpacked in (9, 0):
        assert (len(stored(location)), count_readings(location)) == (unpacked, 9)
        capsysbinary.readouterr()
        assert main(["export", "--db", location]) == 0
        assert capsysbinary.readouterr().out == (RELEASED / "export.csv").read_bytes()
        assert main(["compact", "--db", location, "--older-than", "0"]) == 0


def test_younger_readings_stay_in_the_table(location):
    fill(location, map(reading, range(50)))
    before = everything(location)
    assert pack_before(location, START) == 0
    with open_database(location) as database:
        assert not database.has_packs()  # so an earlier p1dongle can still open it
    assert pack_before(location, START + 45) == 45
    assert stored(location) == [45, 46, 47, 48, 49]
    assert everything(location) == before


def test_late_and_repeated_readings_are_stored_once_and_read_in_order(location, tmp_path):
    chance, plain = random.Random(2), str(tmp_path / "plain.db")
    pool = [
        reading(seq, f'"power_w":{seq}', boot=boot, meter_id=f"E{seq // 70}")
        for seq in range(100)
        for boot in (7, 8)
    ]
    for _ in range(8):
        batch, dongle = chance.sample(pool, 60), chance.choice(["a", "B"])
        assert fill(location, batch, dongle) == fill(plain, batch, dongle)
        pack_before(location, START + chance.randrange(120))
        assert everything(location) == everything(plain)
    assert count_readings(location) == count_readings(plain)
    with open_database(location) as packed, open_database(plain) as unpacked:
        for _ in range(20):
            start, end = sorted(START + second for second in chance.sample(range(80), 2))
            a, b = Selection(packed, "E0", start, end), Selection(unpacked, "E0", start, end)
            assert (list(a.rows()), a.first(), a.last()) == (list(b.rows()), b.first(), b.last())


def test_export_and_report_give_the_same_bytes(location, capsys):
    seqs = [*range(0, 30), *range(40, 90)]
    fill(location, [reading(seq, f'"power_w":{seq},"energy_import_kwh":5.{seq:03}') for seq in seqs])
    commands = ["export", "export --from 2026-12-20T12:00:25", "export --every 15m", "report -o -"]

    def outputs():
        assert not any(main([*command.split(), "--db", location]) for command in commands)
        return re.sub(r'(?<=[#"])[pm][0-9a-f]{10}', "", capsys.readouterr().out)  # the plots' random ids

    before = outputs()
    pack_before(location, START + 70)
    assert outputs() == before


def test_the_space_is_given_back_each_time(location, monkeypatch):
    monkeypatch.setattr(compact, "MAX_READINGS", 2000)
    for boot in (1, 2):  # SQLite rewrites its file only the first time
        fill(location, [old(seq, boot=boot, text="x" * 900) for seq in range(1500)])
        with open_database(location) as database:
            assert database.size() > 1_500_000
        assert main(["compact", "--db", location, "--older-than", "0,5"]) == 0
        with open_database(location) as database:
            assert database.size() < 150_000


def test_a_reader_that_began_earlier_misses_nothing(location):
    fill(location, map(reading, range(50)))
    with open_database(location) as database:
        assert pack_before(location, END_OF_TIME) == 50
        assert [row.seq for row in Selection(database, "E1").rows()] == list(range(50))


def test_rows_that_another_run_has_packed_are_not_packed_again(location):
    fill(location, map(reading, range(30)))
    rows = everything(location)
    pack_before(location, START + 10)
    with open_database(location, writable=True) as database:
        assert not packs.move(database, rows)
    assert everything(location) == rows


@pytest.mark.parametrize("step", [7, pytest.param(1, marks=pytest.mark.slow)])
def test_a_kill_at_any_line_loses_and_doubles_nothing(location, step):
    texts, left_unpacked = [old(seq, text="x" * 500) for seq in range(30)], set()
    for line in count(0, step):
        fill(location, texts)
        killed = run_until(line, TOUCH_THE_DATABASE, "compact", "--db", location, "--older-than", "0")
        left_unpacked.add(len(stored(location)))
        assert fill(location, texts) == 0
        assert [row.reading for row in everything(location)] == texts
        pack_before(location, END_OF_TIME)
        assert [row.reading for row in everything(location)] == texts
        if not killed:
            break
        for table in ("readings", "p1dongle_schema", "packs", "packed_seqs", *FLEET_TABLES):
            run_sql(location, f"DROP TABLE {table}")
    assert left_unpacked == {30, 10, 0}


def test_two_runs_beside_a_collector_that_gets_everything_twice(broker, location):
    texts = [old(seq) for seq in range(400)]

    def keep_packing():
        while collector.stored + collector.duplicates < 2 * len(texts) - 20 and time.monotonic() < deadline:
            assert main(["compact", "--db", location, "--older-than", "0"]) == 0

    deadline = time.monotonic() + 60
    with collecting(Broker("127.0.0.1", broker.port), location) as collector, ThreadPoolExecutor() as pool:
        runs = [pool.submit(keep_packing) for _ in range(2)]
        for start in range(0, len(texts), 20):
            publish(broker.port, [history(texts[max(0, start - 20) : start + 20])], "p1dongle/d1/history")
            wait_for(lambda: collector.stored >= start + 20)  # noqa: B023
        for run in runs:
            run.result()
    assert collector.stored == len(texts)
    assert len(stored(location)) < len(texts)
    assert [row.reading for row in everything(location)] == texts


def test_collect_packs_at_its_start(broker, sqlite_file):
    fill(sqlite_file, [*map(old, range(30)), reading(30, timestamp="2199-01-01T00:00:00+01:00")])
    command = [sys.executable, "-m", "p1dongle", "collect", "--broker", f"127.0.0.1:{broker.port}"]
    with subprocess.Popen([*command, "--db", sqlite_file, "--compact-older-than", "30"]) as process:
        try:
            wait_for(lambda: stored(sqlite_file) == [30])
        finally:
            process.terminate()
    assert (process.returncode, count_readings(sqlite_file)) == (0, 31)


def test_the_daily_run_comes_back_after_a_failure_and_after_a_success(sqlite_file, monkeypatch, caplog):
    monkeypatch.setattr(background, "COMPACT_EVERY_S", 0)
    monkeypatch.setattr(background, "AFTER_FAILURE_S", 0)
    with background.compacting(sqlite_file, 1):
        wait_for(lambda: "compact failed" in caplog.text)  # there is no database yet
        for seq in (1, 2):
            fill(sqlite_file, [old(seq)])
            wait_for(lambda: not stored(sqlite_file))


@pytest.mark.parametrize(("data", "cause"), [("x'0178'", "is damaged"), ("x'02'", "upgrade p1dongle")])
def test_a_pack_that_cannot_be_read_is_named(sqlite_file, capsys, data, cause):
    fill(sqlite_file, [reading(0)])
    pack_before(sqlite_file, END_OF_TIME)
    run_sql(sqlite_file, f"UPDATE packs SET data = {data}")
    assert main(["export", "--db", sqlite_file]) == 1
    assert cause in capsys.readouterr().err


def test_a_column_of_the_owner_is_not_packed_away(location, capsys):
    fill(location, [old(0)])
    run_sql(location, "ALTER TABLE readings ADD COLUMN note TEXT")
    assert main(["compact", "--db", location, "--older-than", "0"]) == 1
    assert "the column note" in capsys.readouterr().err
    assert stored(location) == [0]


def test_a_mistyped_database_is_not_created(sqlite_file, capsys):
    assert main(["compact", "--db", sqlite_file, "--older-than", "30"]) == 1
    assert "there is no database" in capsys.readouterr().err
    assert not Path(sqlite_file).exists()


@pytest.mark.parametrize("days", ["-1", "nan", "30d", "1e9"])
def test_a_wrong_age_is_refused(days, capsys):
    with pytest.raises(SystemExit):
        main(["compact", f"--older-than={days}"])
    assert "a number of days" in capsys.readouterr().err


@pytest.mark.parametrize("command", ["compact --older-than 0", "export", "export --every day", "report -o -"])
def test_a_long_run_shows_progress_unless_quiet(sqlite_file, monkeypatch, capsys, command):
    monkeypatch.setattr(progress, "LOG_EVERY_S", 0)
    monkeypatch.setattr(progress, "STEP", 20)
    for boot, options in enumerate((["--quiet"], [])):
        fill(sqlite_file, [old(seq, boot=boot) for seq in range(40)])
        assert main([*command.split(), "--db", sqlite_file, *options]) == 0
        output = capsys.readouterr()
        assert ("50% of" in output.err, "50% of" in output.out) == (not options, False)
