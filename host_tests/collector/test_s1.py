"""S1 readings and events are stored beside the P1 readings, packed like them, and exported."""

import json
from contextlib import closing
from datetime import timedelta

import pytest

from host_tests.collector.samples import NOON, fill, publish, reading, select, stored
from host_tests.support.dongle import Dongle
from host_tests.support.system import wait_for
from p1dongle.cli import main
from p1dongle.collector.broker import Broker
from p1dongle.collector.compact import pack_before
from p1dongle.collector.selection import END_OF_TIME
from p1dongle.collector.service import collecting


def s1(seconds, volts):
    stamp = (NOON + timedelta(seconds=seconds)).isoformat()
    return f'{{"protocol":"s1","meter_id":"S1","timestamp":"{stamp}","voltage_l1_v":{volts}}}'


def test_each_is_stored_once_and_outlasts_packing(broker, location, export):
    texts = [s1(0, "230.10"), s1(0, "229.90"), s1(1, "230.10"), s1(7200, "161.00")]  # two in one second
    dip = {"type": "dip", "voltage_v": 161, "phase": "l1", "timestamp": NOON.isoformat()}
    events = [json.dumps(event) for event in (dip, dip | {"phase": "l2"}, {"type": "step"})]
    with collecting(Broker("127.0.0.1", broker.port), location) as collector:
        publish(broker.port, [reading(1)])
        publish(broker.port, [*texts, texts[0], "NaN"], "p1dongle/d1/s1")
        publish(broker.port, [events[0], *events], "p1dongle/d1/s1/event")
        wait_for(lambda: collector.stored == 8)
        assert (collector.duplicates, collector.skipped, stored(location)) == (2, 1, [1])
        rows = export(location, "--s1", "readings")
        assert pack_before(location, END_OF_TIME) == 4
        publish(broker.port, texts[-1:], "p1dongle/d1/s1")
        wait_for(lambda: collector.duplicates == 3)
    assert export(location, "--s1", "readings") == rows
    assert sorted(row["voltage_l1_v"] for row in rows) == ["161.00", "229.90", "230.10", "230.10"]
    assert list(rows[0]) == ["timestamp", "time_source", "meter_id", "dongle", "protocol", "voltage_l1_v"]
    assert len(export(location, "--s1", "readings", "--to", "2026-12-20T13:00")) == 3
    found = sorted(
        (row["type"], row["phase"], row["time_source"]) for row in export(location, "--s1", "events")
    )
    assert found == [("dip", "l1", "network"), ("dip", "l2", "network"), ("step", "", "collector")]
    assert [row["seq"] for row in export(location)] == ["1"]


def test_a_database_without_any_says_so(sqlite_file, capsys):
    fill(sqlite_file, [reading(1)])
    assert main(["export", "--db", sqlite_file, "--s1", "events"]) == 1
    assert "holds no S1 events" in capsys.readouterr().err


@pytest.mark.long
def test_what_a_dongle_sends(broker, sqlite_file, export, capsys):
    settings = {"mqtt.host": "127.0.0.1", "mqtt.port": broker.port, "s1.enabled": True}
    with collecting(Broker("127.0.0.1", broker.port), sqlite_file) as collector:
        with closing(Dongle(meter="s1", chip="esp32s3", settings=settings)) as dongle:
            dongle.start().wait_for(lambda: select(sqlite_file, "SELECT * FROM s1_events"))
    assert collector.skipped == 0
    assert "dip" in [row["type"] for row in export(sqlite_file, "--s1", "events")]
    assert 220 < float(export(sqlite_file, "--s1", "readings")[0]["voltage_l2_v"]) < 240
    main(["fleet", "--db", sqlite_file, "--json"])
    assert json.loads(capsys.readouterr().out)["last_reading"]
