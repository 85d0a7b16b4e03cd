"""The collector against real brokers and databases."""

import asyncio
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing, contextmanager

import psycopg
import pytest
from amqtt.broker import Broker as EmbeddedBroker

from host_tests.collector.samples import fill, history, publish, reading, select, stored
from host_tests.support.system import free_port, wait_for
from p1dongle.collector import background, sqlite
from p1dongle.collector import broker as mqtt
from p1dongle.collector.broker import Broker
from p1dongle.collector.service import collecting

HISTORY = "p1dongle/d1/history"


def at(mosquitto, **options):
    return Broker("127.0.0.1", mosquitto.port, **options)


def readings(*bounds):
    return [reading(seq) for seq in range(*bounds)]


@contextmanager
def locked(location):
    on_server = "://" in location
    with closing((psycopg if on_server else sqlite3).connect(location)) as connection:
        connection.execute("LOCK TABLE readings IN EXCLUSIVE MODE" if on_server else "BEGIN IMMEDIATE")
        yield


@contextmanager
def command(mosquitto, folder):
    """`p1dongle collect` as a process, with its default database and client id."""
    log = folder / "collect.log"
    arguments = [sys.executable, "-m", "p1dongle", "collect", "--broker", f"127.0.0.1:{mosquitto.port}"]
    with log.open("w") as file, subprocess.Popen(arguments, cwd=folder, stderr=file) as process:
        try:
            wait_for(lambda: "collecting from" in log.read_text(), "the collector")
            yield process, log
        finally:
            process.kill()


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(sqlite, "LOCK_WAIT_S", 0.05)
    monkeypatch.setattr("p1dongle.collector.postgres.LOCK_WAIT_S", 0.05)


def test_each_reading_is_stored_once_whatever_comes_between(broker, location, caplog):
    with collecting(at(broker), location) as collector:
        publish(broker.port, [reading(2), b"\xff", b"", reading(3), reading(2)])
        publish(broker.port, [reading(9)], "p1dongle/d1/status")
        publish(broker.port, [history([reading(0), "NaN", reading(1), reading(3)])], HISTORY)
        wait_for(lambda: collector.stored == 4)
    assert stored(location, "reading") == readings(4)
    assert (collector.duplicates, collector.skipped) == (2, 3)
    assert "skipped 1 malformed on 'p1dongle/d1/history': NaN" in caplog.text
    with collecting(at(broker), location) as collector:  # all were acknowledged, the malformed too
        publish(broker.port, [reading(4)])
        wait_for(lambda: collector.stored)
    assert (collector.duplicates, collector.skipped) == (0, 0)


def test_killed_between_receipt_and_commit(broker, tmp_path):
    database = str(tmp_path / "p1dongle.db")
    with command(broker, tmp_path) as (process, log), locked(database):
        publish(broker.port, readings(50))
        wait_for(lambda: "locked" in log.read_text(), "a failed commit")
        process.kill()
        process.wait()
    publish(broker.port, readings(50, 100))
    with command(broker, tmp_path) as (process, log):
        wait_for(lambda: stored(database) == list(range(100)))
        wait_for(lambda: select(database, "SELECT refreshes FROM p1dongle_fleet_schema WHERE refreshes > 0"))
        process.terminate()
        assert process.wait() == 0
    assert "stored 100 readings" in log.read_text()


def test_the_quarters_are_refreshed_again_and_again(sqlite_file, monkeypatch):
    monkeypatch.setattr(background, "SHORTEST_REST_S", 0)
    monkeypatch.setattr(background, "REST_FACTOR", 0)
    fill(sqlite_file, [reading(0, energy_import_kwh=5)])
    with background.refreshing(sqlite_file):
        wait_for(lambda: select(sqlite_file, "SELECT * FROM homes"))
        fill(sqlite_file, [reading(60, energy_import_kwh=7)])
        wait_for(lambda: select(sqlite_file, "SELECT energy_import_kwh FROM quarters") == [(2,)])


@pytest.mark.parametrize("mqtt5", [True, False])
def test_the_broker_restarts_while_the_database_is_locked(broker, location, mqtt5, caplog, impatient):
    """The held batch is committed after its connection has died, so its packet ids are stale."""
    with collecting(at(broker, mqtt5=mqtt5), location) as collector:
        with locked(location):
            publish(broker.port, readings(100))
            wait_for(lambda: "lock" in caplog.text, "a failed commit")
            broker.stop()
            broker.start()
            publish(broker.port, readings(100, 200))
            assert collector.stored == 0
        wait_for(lambda: collector.stored == 200)
    assert stored(location) == list(range(200))
    assert collector.duplicates > 0


def test_a_backlog_is_taken_in_bounded_batches(broker, sqlite_file, monkeypatch):
    monkeypatch.setattr(mqtt, "MAX_BATCH_BYTES", 1000)
    with collecting(at(broker), sqlite_file, "one"):
        pass
    publish(broker.port, readings(300))
    with closing(mqtt.connect(at(broker), "one")) as connection:
        sizes = []
        while sum(sizes) < 300:  # more than mosquitto's own window, without one acknowledgement
            sizes.append(len(wait_for(lambda: connection.receive(0.1))))
    assert 1 < max(sizes) <= 1000 // len(reading(0)) + 1


def test_a_broker_that_forgot_the_session_is_reported_and_subscribed_to_again(broker, sqlite_file, caplog):
    with collecting(at(broker), sqlite_file) as collector:
        broker.kill()
        broker.start()
        wait_for(lambda: "lost our session" in caplog.text)
        publish(broker.port, readings(3))
        wait_for(lambda: collector.stored == 3)


def test_two_collectors_share_postgres_through_faults(broker, postgres, caplog):
    url = postgres.create_database()
    shared = at(broker, group="fleet")

    def received(collector):
        return collector.stored + collector.duplicates

    def send(start, stop):
        for dongle in range(4):
            publish(broker.port, readings(start, stop), f"p1dongle/d{dongle}/state")
            replays = [history(readings(start, stop)), history(reversed(readings(start, stop)))]
            publish(broker.port, replays, f"p1dongle/d{dongle}/history")

    with collecting(shared, url, "first") as first:
        with collecting(shared, url, "second") as second:
            send(0, 100)
            wait_for(lambda: received(first) + received(second) == 1200)
            assert received(first) and received(second) and first.stored + second.stored == 400
            postgres.crash()
            send(100, 200)
            wait_for(lambda: "trying again" in caplog.text)
        postgres.start()  # the second stopped with messages that it had not stored
        publish(broker.port, readings(200), "p1dongle/d4/state")
        broker.stop()
        broker.start()
        with collecting(shared, url, "second"):
            wait_for(lambda: len(stored(url)) >= 1000)
    assert stored(url, "dongle, seq") == [(f"d{dongle}", seq) for dongle in range(5) for seq in range(200)]


@pytest.fixture
def embedded_port(request):
    """A test may give it more plug-ins."""
    port = free_port()
    config = {
        "listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}},
        "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
    }
    config["plugins"] |= getattr(request, "param", {})
    started, done = threading.Event(), threading.Event()

    async def serve():
        server = EmbeddedBroker(config)
        await server.start()
        started.set()
        await asyncio.to_thread(done.wait)
        await server.shutdown()

    thread = threading.Thread(target=lambda: asyncio.run(serve()), daemon=True)
    thread.start()
    assert started.wait(30)
    yield port
    done.set()
    thread.join(30)


def test_a_broker_without_mqtt_5(embedded_port, sqlite_file, caplog, monkeypatch):
    monkeypatch.setattr(mqtt, "ANSWER_WAIT_S", 0.5)  # amqtt answers MQTT 5 with silence
    caplog.set_level("INFO", "p1dongle")
    fill(sqlite_file, [reading(0)])
    with collecting(Broker("127.0.0.1", embedded_port), sqlite_file) as collector:
        publish(embedded_port, readings(30))
        wait_for(lambda: collector.stored == 29)
    assert "MQTT 3.1.1" in caplog.text


@pytest.mark.parametrize("embedded_port", [{"host_tests.collector.access.OnlyReadings": {}}], indirect=True)
def test_an_access_list_from_before_the_fleet_still_does(embedded_port, sqlite_file, caplog):
    with collecting(Broker("127.0.0.1", embedded_port, mqtt5=False), sqlite_file) as collector:
        publish(embedded_port, readings(3))
        wait_for(lambda: collector.stored == 3)
    assert "the broker denies p1dongle/+/s1, " in caplog.text
