"""A SQLite file that is moved or deleted under a running collector."""

import os

from host_tests.collector.samples import publish, reading, stored
from host_tests.support.system import wait_for
from p1dongle.collector.broker import Broker
from p1dongle.collector.service import collecting


def store_one_on_each_side_of(action, broker, location):
    with collecting(Broker("127.0.0.1", broker.port), location) as collector:
        publish(broker.port, [reading(1)])
        wait_for(lambda: collector.stored == 1)
        action()
        publish(broker.port, [reading(2)])
        wait_for(lambda: collector.stored == 2)


def test_a_deleted_file_is_started_anew(broker, sqlite_file, caplog):
    store_one_on_each_side_of(lambda: os.remove(sqlite_file), broker, sqlite_file)
    assert stored(sqlite_file) == [2]
    assert "moved or deleted" in caplog.text


def test_a_moved_file_keeps_its_readings(broker, sqlite_file, tmp_path):
    archive = tmp_path / "archive.db"
    store_one_on_each_side_of(lambda: os.rename(sqlite_file, archive), broker, sqlite_file)
    assert (stored(archive), stored(sqlite_file)) == ([1], [2])
