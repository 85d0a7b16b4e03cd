"""Databases of earlier releases get the fleet's tables, and those releases can go on using them."""

import json
import shutil
from datetime import datetime, timedelta
from itertools import count

import pytest

from host_tests.collector.killing import run_until
from host_tests.collector.samples import NOON, fill, reading, run_sql, select
from host_tests.support.released import FIRST, SECOND, run_released
from host_tests.support.slow import slow
from p1dongle.cli import main
from p1dongle.collector.database import count_readings, open_database
from p1dongle.collector.totals import pending
from p1dongle.errors import UserError

DAY = ("--from", "2026-12-21", "--to", "2026-12-21")
STORE = """
import json, sys
from p1dongle.collector.database import open_database
from p1dongle.collector.payload import parse
with open_database(sys.argv[1], writable=True) as database:
    for dongle, text in json.loads(sys.argv[2]):
        assert database.store(parse(f"p1dongle/{dongle}/state", text.encode(), None)[0]) == 1
"""
PACK = """
from p1dongle.collector.compact import pack_before
assert pack_before(sys.argv[1], 1797850000) > 20  # until noon on the 21st
"""
EXPORT = """
import sys
from p1dongle.cli import main
assert main(["export", "--db", sys.argv[1], "--meter", "E1"]) == 0
"""
TOUCH_THE_DATABASE = (
    *("_check_schema", "_add_fleet_tables", "_create"),
    *("claim", "_work_through", "_commit", "write", "take_away", "_finish", "write_homes"),
)


def readings(hours):
    """From noon on the 20th. One home gets another dongle, and the other another meter."""
    for hour in hours:
        kwh = f'"energy_import_kwh":{100 + hour}.5'
        yield "d1" if hour < 10 else "d3", reading(3600 * hour, kwh)
        gas = {"gas_m3": 10 + hour, "gas_meter_id": "G"} if not 18 < hour < 24 else {}
        yield "d2", reading(3600 * hour, kwh, meter_id="OLD" if hour < 20 else "NEW", **gas)


def write_with(commit, location, hours=range(40), packed=False):
    run_released(STORE + PACK * packed, location, json.dumps(list(readings(hours))), commit=commit)


def assert_whole(location, statement):
    rows = statement(location, *DAY)
    assert [(row["meter_id"], row["energy_import_kwh"], row["gas_m3"], row["complete"]) for row in rows] == [
        ("OLD", "7.0", "6", "no"),
        ("NEW", "16.0", "18", "no"),
        ("E1", "24.0", "", "yes"),
    ]
    sums = select(
        location, "SELECT meter, sum(energy_import_kwh), sum(readings) FROM quarters GROUP BY meter"
    )
    assert sorted(sums) == [("E1", 39, 40), ("NEW", 19, 20), ("OLD", 19, 20)]
    assert count_readings(location) == 80


@pytest.mark.parametrize(("commit", "packed"), [(FIRST, False), slow(SECOND, False), (SECOND, True)])
def test_a_released_database_opens_whole(location, statement, capsys, commit, packed):
    write_with(commit, location, packed=packed)
    assert main(["export", "--db", location, "--meter", "E1"]) == 0
    exported = capsys.readouterr().out
    assert main(["fleet", "--db", location, "--json", "--silent-after", "999999999"]) == 0
    fleet = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert [(each["dongle"], each["meter_id"]) for each in fleet] == [
        ("d1", "E1"),
        ("d2", "NEW"),
        ("d3", "E1"),
    ]
    assert_whole(location, statement)
    assert run_released(EXPORT, location, commit=commit).splitlines() == exported.splitlines()


def test_what_an_older_collector_stores_afterwards_is_summed_up_too(location, statement, capsys):
    write_with(SECOND, location, range(15))
    statement(location, *DAY)
    write_with(SECOND, location, range(15, 40), packed=True)
    main(["fleet", "--db", location, "--json"])
    latest = json.loads(capsys.readouterr().out.splitlines()[-1])
    assert datetime.fromisoformat(latest["last_seen"]) == NOON + timedelta(hours=39)
    assert_whole(location, statement)


@pytest.mark.parametrize("step", [pytest.param(11, marks=pytest.mark.long), slow(1)])
@pytest.mark.parametrize(("commit", "packed"), [(FIRST, False), (SECOND, True)])
def test_a_migration_can_be_killed_at_any_line(
    location, request, statement, monkeypatch, commit, packed, step
):
    monkeypatch.setattr(pending, "MAX_SPAN_S", 86_400)
    write_with(commit, location, packed=packed)
    stages = set()
    for line in count(0, step):
        if "://" in location:
            copy = request.getfixturevalue("postgres").create_database(f"TEMPLATE {location.split('/')[-1]}")
        else:
            copy = shutil.copy(location, f"{location}{line}")
        killed = run_until(line, TOUCH_THE_DATABASE, "refresh", "--db", copy)
        with open_database(copy) as database:
            stages.add(
                database.has_table("pending")
                and database.value("SELECT migration FROM p1dongle_fleet_schema")
            )
        assert_whole(copy, statement)
        if not killed:
            break
    assert stages == {False, "due", "begun", "done"}


def test_an_administrator_who_migrates_leaves_the_collectors_their_rights(postgres, statement):
    url = postgres.create_database()
    run_sql(url, "CREATE ROLE owner LOGIN; CREATE ROLE second LOGIN; GRANT ALL ON SCHEMA public TO owner")
    owner, second = (url.replace("test@", f"{role}@") for role in ("owner", "second"))
    write_with(SECOND, owner, range(15))
    run_sql(owner, "GRANT SELECT, INSERT ON readings, p1dongle_schema TO second")
    statement(url, *DAY)
    write_with(SECOND, second, range(15, 40))
    assert_whole(owner, statement)


def test_export_follows_gas_across_a_swap_without_a_migration(sqlite_file, export):
    write_with(SECOND, sqlite_file, packed=True)
    [row] = export(sqlite_file, "--every", "day", *DAY, "--meter", "OLD", "--meter", "NEW")
    with open_database(sqlite_file) as database:
        assert (row["gas_m3"], database.has_table("rises")) == ("24", False)


def test_a_table_of_the_owner_with_one_of_our_names_is_left_alone(location):
    write_with(FIRST, location, range(1))
    run_sql(location, "CREATE TABLE homes (address TEXT); INSERT INTO homes VALUES ('mine')")
    with pytest.raises(UserError, match="`homes`.*rename it"):
        fill(location, [reading(1)])
    assert select(location, "SELECT * FROM homes") == [("mine",)]


def test_a_newer_version_of_the_fleets_tables_is_refused(location):
    fill(location, [reading(1)])
    run_sql(location, "UPDATE p1dongle_fleet_schema SET version = 2")
    with pytest.raises(UserError, match="version 2 of the fleet's tables.*upgrade"):
        count_readings(location)
