"""TLS on one side only looks like a broker that hangs up."""

import ssl
import threading

import pytest

from host_tests.support.broker import Mosquitto
from host_tests.support.system import free_port, wait_for
from p1dongle.bench.certificates import self_signed
from p1dongle.collector.broker import Broker
from p1dongle.collector.database import open_database
from p1dongle.collector.service import Collector


@pytest.fixture
def first_warning(sqlite_file, caplog):
    def collect(broker):
        with open_database(sqlite_file, writable=True) as database:
            collector = Collector(broker, database)
            thread = threading.Thread(target=collector.run)
            thread.start()
            try:
                wait_for(lambda: "trying again" in caplog.text)
            finally:
                collector.stop()
                thread.join()
        return caplog.text

    return collect


def test_tls_to_a_plain_port(broker, first_warning):
    warning = first_warning(Broker("127.0.0.1", broker.port, tls=ssl.create_default_context()))
    assert "does this port speak TLS?" in warning


def test_plain_to_a_tls_port(tmp_path, first_warning):
    both, port = tmp_path / "both.pem", free_port()
    both.write_bytes(b"".join(self_signed("broker.test")))
    mosquitto = Mosquitto(tmp_path, f"listener {port} 127.0.0.1\ncertfile {both}\nkeyfile {both}")
    try:
        assert "does this port need --tls?" in first_warning(Broker("127.0.0.1", port))
    finally:
        mosquitto.close()


def test_a_broker_that_is_down_is_no_matter_of_tls(broker, first_warning):
    broker.stop()
    assert "does this port" not in first_warning(Broker("127.0.0.1", broker.port))
