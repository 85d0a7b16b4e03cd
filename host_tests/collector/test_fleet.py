"""`p1dongle fleet`: from what dongles publish to the table, the names and the exit status."""

import json
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from firmware import VERSION
from host_tests.collector.samples import fill, publish, reading, run_sql, select
from host_tests.support.dongle import Dongle
from host_tests.support.system import wait_for
from p1dongle.cli import main
from p1dongle.collector.broker import Broker
from p1dongle.collector.compact import pack_before
from p1dongle.collector.fleet import trouble
from p1dongle.collector.fleet.health import Status
from p1dongle.collector.selection import END_OF_TIME
from p1dongle.collector.service import collecting

NOW = datetime.now(UTC).replace(microsecond=0)


def ago(seq, meter_id="E1", **age):
    now = datetime.now(UTC).replace(microsecond=0) if not age else NOW - timedelta(**age)
    return reading(seq, meter_id=meter_id, timestamp=now.isoformat(), energy_import_kwh=100 + seq)


@pytest.fixture
def fleet(capsys):
    def run(location, *options):
        """The exit status, and the dongles by their id."""
        capsys.readouterr()
        status = main(["fleet", "--db", location, "--json", *options])
        return status, {
            each["dongle"]: each for each in map(json.loads, capsys.readouterr().out.splitlines())
        }

    return run


def change(location, *options):
    assert main(["fleet", "--db", location, *options]) == 0


def test_a_real_dongle_tells_its_version_and_is_missed_when_it_goes(broker, sqlite_file, fleet):
    settings = {"mqtt.host": "127.0.0.1", "mqtt.port": broker.port, "mqtt.id": "flat3"}
    with collecting(Broker("127.0.0.1", broker.port), sqlite_file) as collector:
        with closing(
            Dongle(meter="dsmr5", settings=settings, speed=20, start_time=datetime.now(UTC))
        ) as dongle:
            dongle.start()
            dongle.wait_for(lambda: collector.stored and select(sqlite_file, "SELECT * FROM statuses"))
            status, found = fleet(sqlite_file)
        wait_for(lambda: fleet(sqlite_file)[0] == 1)
    [(meter,)] = select(sqlite_file, "SELECT DISTINCT meter FROM readings")
    assert status == 0 and list(found) == ["flat3"]
    assert (
        found["flat3"].items()
        >= {"meter_id": meter, "online": True, "version": VERSION, "trouble": {}}.items()
    )
    assert fleet(sqlite_file)[1]["flat3"]["trouble"] == {"offline": "offline"}


@pytest.mark.parametrize("group", [None, "all"])
def test_what_was_retained_before_the_start_is_known_but_is_no_sign_of_life(broker, location, fleet, group):
    def discovery(id, prefix):
        config = {"availability_topic": f"{prefix}/{id}/availability", "device": {"sw_version": "0.1.0"}}
        publish(
            broker.port,
            [json.dumps(config)],
            f"homeassistant/sensor/p1dongle-{id}/status_uptime_s/config",
            True,
        )

    fill(location, [ago(1, days=3)], "dead")
    for id in ("dead", "gone"):
        publish(broker.port, ["online"], f"p1dongle/{id}/availability", True)
    discovery("dead", "p1dongle")
    discovery("other", "elsewhere")
    with collecting(Broker("127.0.0.1", broker.port, group=group), location):
        publish(broker.port, [""], "p1dongle/gone/availability", True)
        publish(broker.port, ["\x1b", "[]", '{"uptime_s": "1"}'], "p1dongle/junk/status")
        publish(
            broker.port,
            ['{"uptime_s": 5, "power_mode": "minimal", "signal_dbm": [1]}'],
            "p1dongle/new/status",
        )
        wait_for(lambda: select(location, "SELECT * FROM statuses"))
    status, found = fleet(location)
    assert (status, list(found)) == (1, ["dead", "new"])
    assert (found["dead"]["online"], found["dead"]["version"]) == (True, "0.1.0")
    assert datetime.fromisoformat(found["dead"]["last_seen"]) == NOW - timedelta(days=3)
    assert found["dead"]["trouble"] == {"silent": "no reading for 3 days"}
    assert datetime.fromisoformat(found["new"]["last_seen"]) >= NOW
    assert list(found["new"]["trouble"]) == ["silent", "weak_supply"]


def test_the_exit_status_and_a_retired_dongle(location, fleet, capsys):
    fill(location, [ago(1)])
    assert fleet(location)[0] == 0
    assert main(["fleet", "--db", location, "--trouble"]) == 0 and capsys.readouterr().out == ""
    fill(location, [ago(1, "E2", hours=3)], "d2")
    pack_before(location, END_OF_TIME)
    status, found = fleet(location, "--trouble")
    assert (status, list(found)) == (1, ["d2"])
    assert fleet(location, "--silent-after", "300")[0] == 0
    change(location, "--retire", "d2")
    assert (fleet(location)[0], list(fleet(location)[1])) == (0, ["d1"])
    fill(location, [ago(2, "E2", hours=-1)], "d2")
    assert list(fleet(location)[1]) == ["d1", "d2"]


def test_one_reading_from_the_future_does_not_keep_a_dongle_alive(sqlite_file, fleet):
    fill(sqlite_file, [ago(1, days=5), ago(2, days=-4000)])
    assert fleet(sqlite_file)[1]["d1"]["trouble"] == {"silent": "no reading for 5 days"}
    fill(sqlite_file, [ago(1, "E2", days=-400)], "d2")
    assert list(fleet(sqlite_file)[1]["d2"]["trouble"]) == ["wrong_clock"]


def test_readings_from_before_a_meter_named_itself_are_no_other_meter(sqlite_file, fleet, statement):
    fill(sqlite_file, [ago(1, None, seconds=9), ago(2, seconds=5)])
    assert fleet(sqlite_file)[1]["d1"]["meter_id"] == "E1"
    assert [
        row["meter_id"] for row in statement(sqlite_file, "--from", "2026-01-01", "--to", "2199-01-01")
    ] == ["E1"]


def test_a_name_outlasts_a_new_meter_and_a_new_dongle_but_not_a_move(location, fleet):
    fill(location, [ago(1, days=9)])
    change(location, "--name", "d1", " Flat\t3\r\n")
    fill(location, [ago(2, "E2", days=8)])
    fill(location, [ago(1, "E2", days=7)], "d2")
    fill(location, [ago(2, "E3", days=6)], "d2")
    assert fleet(location)[1]["d2"]["name"] == "Flat 3"
    change(location, "--name", "E3", "Flat 10")
    assert [(id, each["name"]) for id, each in fleet(location)[1].items()] == [
        ("d1", "Flat 3"),
        ("d2", "Flat 10"),
    ]
    assert sorted(select(location, "SELECT * FROM homes")) == [
        ("E1", "Flat 3"),
        ("E2", "Flat 3"),
        ("E3", "Flat 10"),
    ]
    change(location, "--name", "E3", "", "--name", "E1", "")
    assert {home for _, home in select(location, "SELECT * FROM homes")} == {"d2"}


def test_a_dongle_that_is_used_again_elsewhere_renames_no_home(sqlite_file, fleet):
    fill(sqlite_file, [ago(1, days=9)])
    fill(sqlite_file, [ago(1, "E2", days=9)], "d2")
    change(sqlite_file, "--name", "d1", "Flat 1", "--name", "d2", "Flat 2")
    fill(sqlite_file, [ago(1, days=8), ago(2, days=1)], "d3")
    fill(sqlite_file, [ago(2, "E2", days=7)])
    assert {id: each["name"] for id, each in fleet(sqlite_file)[1].items()} == {
        "d1": "Flat 2",
        "d2": "Flat 2",
        "d3": "Flat 1",
    }
    change(sqlite_file, "--name", "d1", "Flat 2A")
    assert select(sqlite_file, "SELECT * FROM homes") == [("E1", "Flat 1"), ("E2", "Flat 2A")]


def test_a_dongle_that_is_named_before_it_has_a_meter_names_its_first(sqlite_file, fleet):
    fill(sqlite_file, [ago(1)])
    run_sql(sqlite_file, "INSERT INTO dongles (dongle, is_online) VALUES ('d2', 1)")
    change(sqlite_file, "--name", "d2", "Shop")
    assert fleet(sqlite_file)[1]["d2"]["name"] == "Shop"
    fill(sqlite_file, [ago(1, "E2")], "d2")
    assert fleet(sqlite_file)[1]["d2"]["name"] == "Shop"
    change(sqlite_file, "--name", "d2", "")
    assert fleet(sqlite_file)[1]["d2"]["name"] is None


@pytest.mark.parametrize(
    "name", ["=1+1", "[bold]12[/] :smile:", '<i>O\'Brien, "3"; %s ? {x}', "007", "MAR1", "Ørsted 三号", "-1"]
)
def test_a_name_stays_text(sqlite_file, fleet, statement, capsys, name):
    fill(sqlite_file, [ago(1, hours=2), ago(2, hours=1)])
    change(sqlite_file, "--name", "d1", name)
    assert fleet(sqlite_file)[1]["d1"]["name"] == name
    main(["fleet", "--db", sqlite_file])
    assert capsys.readouterr().out.splitlines()[1].startswith(name + "  ")
    period = ("--from", "2026-01-01", "--to", "2199-01-01")
    [row] = statement(sqlite_file, *period, "--spreadsheet", delimiter=";")
    assert row["\ufeffhome"] == (name if name[0] in "[Ø" else f"'{name}")
    assert statement(sqlite_file, *period, "--plain")[0]["home"] == name


def test_a_name_stays_text_in_the_report(sqlite_file, capsys):
    fill(sqlite_file, [ago(1)])
    change(sqlite_file, "--name", "d1", "</title><i>$x$ & co")
    assert main(["report", "--db", sqlite_file, "--home", "</title><i>$x$ & co", "-o", "-"]) == 0
    html = capsys.readouterr().out
    assert html.count("&lt;/title&gt;&lt;i&gt;$x$ &amp; co") == 2 and "<i>" not in html


def test_an_id_from_a_topic_cannot_steer_the_terminal(sqlite_file, capsys):
    fill(sqlite_file, [ago(1)], "\x1b[2J")
    for options in ([], ["--json"]):
        main(["fleet", "--db", sqlite_file, *options])
        output = capsys.readouterr().out
        assert "[2J" in output and "\x1b" not in output


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--name", "d9", "x"], "no dongle or meter d9"),
        (["--name", "d1", "x" * 101], "at most 100"),
        (["--name", "d1", "\x1b[2J"], r"control character '\x1b'"),
        (["--name", "d1", "a\u202eb"], r"control character '\u202e'"),
        (["--retire", "E1"], "no dongle E1"),
        (["--silent-after", "0"], "1 minute"),
    ],
)
def test_a_mistake_is_explained_and_changes_nothing(sqlite_file, capsys, options, cause):
    fill(sqlite_file, [ago(1)])
    assert main(["fleet", "--db", sqlite_file, "--name", "E1", "Flat 3", *options]) == 1
    assert cause in capsys.readouterr().err
    assert select(sqlite_file, "SELECT * FROM names") == []


@pytest.mark.parametrize(
    ("uptimes", "members", "codes"),
    [
        ([900, 30, 90], {}, []),  # an update
        ([900, 30, 20], {}, ["restarts"]),
        ([5, 5, 6], {}, ["restarts"]),
        ([60], {"signal_dbm": [-85]}, ["weak_signal"]),
        ([60, 120], {"signal_dbm": [-90, -84]}, []),
        ([90_000, 93_600], {"crc_errors": [500, 509], "held_values": [40, 40]}, []),
        (
            [90_000, 93_600],
            {"crc_errors": [500, 510], "held_values": [40, 90]},
            ["crc_errors", "held_values"],
        ),
        ([90_000], {"crc_errors": [100]}, []),
        ([90_000, 600], {"crc_errors": [500, 12]}, ["crc_errors"]),
    ],
)
def test_trouble_is_what_happens_now(uptimes, members, codes):
    statuses = [
        Status("d1", 60 * n, uptime, **{name: values[n] for name, values in members.items()})
        for n, uptime in enumerate(uptimes)
    ]
    assert [each.code for each in trouble.from_statuses(statuses)] == codes
