"""`collect --ca` with certificates as the usual guides make them. mosquitto's own client is the judge."""

import ssl
import subprocess

import pytest

from host_tests.support.broker import Mosquitto
from host_tests.support.system import free_port, need_program
from p1dongle.collector.broker import Broker, Refused, connect
from p1dongle.collector.tls import fits, trusting

KEY = "-nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256"


@pytest.fixture(autouse=True)
def strict_as_in_python_3_13(monkeypatch):
    create = ssl.create_default_context

    def create_strict(**options):
        context = create(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", create_strict)


@pytest.mark.parametrize(
    ("host", "name", "alternative", "signer", "days", "refusal"),
    [
        ("localhost", "localhost", "", "ca", 1, None),
        ("localhost", "LocalHost", "", "ca", 1, None),
        ("127.0.0.1", "127.0.0.1", "", "ca", 1, None),
        ("127.0.0.1", "broker", "IP:127.0.0.1", "ca", 1, None),
        ("localhost", "broker", "DNS:broker,DNS:localhost", "ca", 1, None),
        ("localhost", "broker", "", "ca", 1, "is for broker, not for localhost"),
        ("localhost", "localhost", "DNS:broker", "ca", 1, "is for broker, not for localhost"),
        ("127.0.0.1", "localhost", "", "ca", 1, "is for localhost, not for 127.0.0.1"),
        ("127.0.0.1", "broker", "IP:127.0.0.2", "ca", 1, "not for 127.0.0.1"),
        ("localhost", "localhost", "", "stranger", 1, "unable to get local issuer"),
        ("localhost", "localhost", "", "ca", 0, "expired"),
    ],
)
def test_the_verdict_is_that_of_mosquitto_pub(tmp_path, host, name, alternative, signer, days, refusal):
    def openssl(arguments):
        command = [need_program("openssl", "openssl"), *arguments.split()]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)

    for authority in {"ca", signer}:
        openssl(f"req -x509 {KEY} -subj /CN={authority} -keyout {authority}.key -out {authority}.crt")
    openssl(f"req {KEY} -subj /CN={name} -keyout key -out request")
    (tmp_path / "names").write_text(f"subjectAltName={alternative}")
    signing = f"-CA {signer}.crt -CAkey {signer}.key -CAcreateserial -days {days}"
    openssl(f"x509 -req -in request {signing} -out crt {'-extfile names' if alternative else ''}")
    port, ca = free_port(), tmp_path / "ca.crt"
    files = f"certfile {tmp_path}/crt\nkeyfile {tmp_path}/key"
    mosquitto = Mosquitto(tmp_path, f"listener {port} 127.0.0.1\nallow_anonymous true\n{files}")
    try:
        judge = [need_program("mosquitto_pub", "mosquitto-clients"), "--cafile", ca, "-h", host]
        verdict = subprocess.run([*judge, "-p", str(port), "-t", "t", "-n"], capture_output=True)
        assert bool(verdict.returncode) == bool(refusal)
        broker = Broker(host, port, tls=trusting(ca))
        if refusal:
            with pytest.raises(Refused, match=refusal):
                connect(broker, "test")
        else:
            connect(broker, "test").close()
    finally:
        mosquitto.close()


@pytest.mark.parametrize(
    ("name", "host", "fitting"),
    [
        ("*.lan", "Broker.LAN", True),
        ("*.lan", "a.b.lan", False),
        ("*.lan", "lan", False),
        ("*", "broker", False),
        ("*.0.0.1", "127.0.0.1", False),
        ("0:0:0:0:0:0:0:1", "::1", True),
    ],
)
def test_wildcards_and_addresses(name, host, fitting):
    assert fits(name, host) == fitting
