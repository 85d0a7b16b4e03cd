"""A broker whose certificate is refused, again and again."""

from host_tests.firmware.features import needs_tls
from host_tests.support import heaps
from host_tests.support.broker import Mosquitto
from host_tests.support.system import free_port
from p1dongle.bench.certificates import self_signed


@needs_tls
def test_a_failed_handshake_gives_its_socket_back(dongle, tmp_path):
    both, port = tmp_path / "both.pem", free_port()
    both.write_bytes(b"".join(self_signed("broker.test")))
    broker = Mosquitto(tmp_path, f"listener {port} 127.0.0.1\ncertfile {both}\nkeyfile {both}")
    try:
        other_ca = self_signed("broker.test")[0].decode()
        settings = {"mqtt.host": "broker.test", "mqtt.port": port, "mqtt.ca": other_ca}
        device = dongle(settings=settings, speed=100, heap=heaps.DEFAULT, start=False)
        device.set_dns({"broker.test": "127.0.0.1"})
        device.start().wait_for_log("not correctly signed", 4)
        assert device.sockets <= 2  # the web server's, and perhaps the next attempt's
    finally:
        broker.close()
