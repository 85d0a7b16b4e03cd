import socket
from contextlib import ExitStack

import pytest
from dsmr_parser import obis_references, telegram_specifications
from dsmr_parser.clients import SocketReader

from host_tests.firmware.features import needs_aes
from p1dongle.sim.meters.han import Smarty

# Takes three sockets, as a busy web server would; or none, while an attempt at the broker holds one.
HOG = """
import socket
try:
    for _ in range(3):
        hog.append(socket.socket())
except OSError:
    while hog:
        hog.pop().close()
"""


@pytest.fixture
def connect():
    with ExitStack() as clients:
        yield lambda port: clients.enter_context(socket.create_connection(("127.0.0.1", port), 30))


def next_telegram(client):
    data = b""
    while not data.endswith(b"\r\n") or b"!" not in data:
        assert (byte := client.recv(1)), "the dongle hung up"
        data += byte
    return data


def until_closed(client):
    try:
        while client.recv(65536):
            pass
    except ConnectionResetError:
        pass
    return True


def test_dsmr_parser_reads_it_and_only_valid_telegrams_pass_byte_exact(running, connect):
    dongle = running({"raw.port": 23}, meter="dsmr5", faults=["crc:3"])
    port = dongle.wait_for_port(23)
    client = connect(port)
    received = [next_telegram(client) for _ in range(8)]
    sent = [message.data for message in dongle.sent]
    places = [sent.index(telegram) for telegram in received]
    assert places == sorted(places) and places[-1] - places[0] > 7  # the damaged ones are missing
    telegram = next(SocketReader("127.0.0.1", port, telegram_specifications.V5).read())
    assert telegram[obis_references.ELECTRICITY_USED_TARIFF_1].value > 0


@needs_aes
def test_an_encrypted_meter_is_passed_on_decrypted(running, connect):
    dongle = running({"raw.port": 23} | Smarty.settings, meter="smarty")
    assert next_telegram(connect(dongle.wait_for_port(23))).startswith(b"/")


def test_a_slow_client_is_dropped_and_a_newcomer_replaces_the_oldest(running, connect):
    dongle = running({"raw.port": 23}, meter="emucs", speed=200)
    port = dongle.wait_for_port(23)
    with socket.socket() as slow:
        slow.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
        slow.connect(("127.0.0.1", port))
        dongle.wait_for(lambda: dongle.get_json("/api/status")["raw"]["dropped"] == 1)
    dongle.set_speed(3)
    clients = [connect(port) for _ in range(4)]
    assert until_closed(clients[0])
    assert all(next_telegram(client) for client in clients[1:])
    assert dongle.get_json("/api/status")["failures"] == {}


def test_with_every_socket_taken_mqtt_still_comes_back(running, connect, broker):
    settings = {"raw.port": 23, "modbus.port": 502, "shelly.port": 1010}
    dongle = running(settings | {"mqtt.host": "127.0.0.1", "mqtt.port": broker.port}, speed=10)
    dongle.wait_for_log("[mqtt] connected")
    for port in (23, 23, 23, 502, 502, 502):
        connect(dongle.wait_for_port(port))
    dongle.wait_for(
        lambda: sum(dongle.get_json("/api/status")[name]["dropped"] for name in ("raw", "modbus")) == 3
    )
    broker.stop()
    dongle.wait_for_log("trying again")
    dongle.wait_for(lambda: dongle.sockets == 7)
    dongle.evaluate("globals().update(hog=[])")
    dongle.wait_for(lambda: dongle.evaluate(f"exec({HOG!r}, {{'hog': hog}}) or len(hog)"))
    broker.start()
    dongle.wait_for_log("[mqtt] connected", 2)
    assert dongle.resets == []


def test_changing_the_port_frees_the_old_one(running, connect):
    dongle = running({"raw.port": 23}, speed=5)
    client = connect(dongle.wait_for_port(23))
    next_telegram(client)
    assert dongle.request("PUT", "/api/settings", {"raw.port": 24}, password=True).status == 200
    assert until_closed(client) and next_telegram(connect(dongle.wait_for_port(24)))
    assert not dongle.listens_on(23)
