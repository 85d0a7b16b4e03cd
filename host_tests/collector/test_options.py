"""How `p1dongle collect` is told where the broker is, and what it says when that is wrong."""

import argparse
import subprocess

import pytest

from host_tests.collector.samples import history, publish, reading, stored
from host_tests.support.broker import Mosquitto
from host_tests.support.system import free_port, need_program, wait_for
from p1dongle.collector import collect
from p1dongle.collector.service import collecting
from p1dongle.errors import UserError


def broker_for(*arguments):
    parser = argparse.ArgumentParser()
    collect.add_arguments(parser)
    return collect.broker_from(parser.parse_args(map(str, arguments)))


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("", ("localhost", 1883, None, False)),
        ("--host broker.test --port 1884", ("broker.test", 1884, None, False)),
        ("--broker [::1]:1885 --username me", ("::1", 1885, "me", False)),
        ("--broker mqtts://a%40b@broker.test", ("broker.test", 8883, "a@b", True)),
    ],
)
def test_addresses(arguments, expected):
    broker = broker_for(*arguments.split())
    assert (broker.host, broker.port, broker.username, bool(broker.tls)) == expected


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--broker http://broker.test", "mqtt://"),
        ("--broker broker.test:x", "HOST:PORT"),
        ("--broker a..test", "HOST:PORT"),
        ("--port 70000", "65535"),
        ("--group a/b", "--group"),
        ("--prefix home/#", "--prefix"),
        ("--prefix /", "--prefix"),
        ("--ca absent.pem", "absent.pem"),
        ("--username me --password-file absent.txt", "absent.txt"),
    ],
)
def test_wrong_options(arguments, cause):
    with pytest.raises(UserError, match=cause):
        broker_for(*arguments.split())


def test_tls_and_passwords(tmp_path, sqlite_file, monkeypatch):
    key, certificate, users, secret = (tmp_path / name for name in ("key", "certificate", "users", "secret"))
    request = "req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=test -addext"
    openssl = [need_program("openssl", "openssl"), *request.split(), "subjectAltName=IP:127.0.0.1"]
    subprocess.run([*openssl, "-keyout", key, "-out", certificate], check=True, capture_output=True)
    add_user = [need_program("mosquitto_passwd", "mosquitto"), "-c", "-b", users]
    subprocess.run([*add_user, "me", "right"], check=True)
    secret.write_bytes(b"\xef\xbb\xbfright\r\n")  # as Notepad saves it
    port = free_port()
    listener = f"listener {port} 127.0.0.1\ncertfile {certificate}\nkeyfile {key}\npassword_file {users}"
    mosquitto = Mosquitto(tmp_path, listener)
    address = ("--broker", f"mqtts://me@127.0.0.1:{port}")
    monkeypatch.setenv(collect.PASSWORD_VARIABLE, "wrong")
    try:
        for options, cause in (((), "not trusted"), (("--ca", certificate), "password")):
            with (
                pytest.raises(UserError, match=cause),
                collecting(broker_for(*address, *options), sqlite_file),
            ):
                pass
        broker = broker_for(*address, "--ca", certificate, "--password-file", secret)
        with collecting(broker, sqlite_file) as collector:
            publish(mosquitto.port, [reading(seq, text="x" * 20_000) for seq in range(20)])
            wait_for(lambda: collector.stored == 20)
    finally:
        mosquitto.close()


def test_the_collector_follows_the_dongles_prefixes(broker, sqlite_file):
    options = ("--broker", f"127.0.0.1:{broker.port}", "--prefix", "home/meter/", "--prefix", "barn")
    with collecting(broker_for(*options), sqlite_file) as collector:
        publish(broker.port, [reading(0)], "p1dongle/d0/state")
        publish(broker.port, [reading(1)], "home/meter/d1/state")
        publish(broker.port, [history([reading(2)])], "barn/d2/history")
        wait_for(lambda: collector.stored == 2)
    assert stored(sqlite_file, "dongle, seq") == [("d1", 1), ("d2", 2)]
