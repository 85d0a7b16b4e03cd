"""Slow, huge and garbled requests, over bare sockets."""

import base64
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from datetime import timedelta

from host_tests.support import heaps
from host_tests.support.system import free_port
from p1dongle.bench.memory import free_at_rest
from p1dongle.sim import meters
from p1dongle.sim.history import Past, quarters_between
from p1dongle.sim.install import PASSWORD

LOGIN = b"Authorization: Basic " + base64.b64encode(f"admin:{PASSWORD}".encode()) + b"\r\n"
IDLE = 1  # socket, the listener. A count just after joining could include the time server's.
PUT = b"PUT /api/settings HTTP/1.1\r\n" + LOGIN
REFUSED = [
    (b"\x16\x03\x01\xff\xfe\n", 400),
    (b"GET /\r\n\r\n", 400),
    (b"GET / HTTP/1.1\r\nno colon\r\n\r\n", 400),
    (b"GET / HTTP/1.1\r\nHost: localhost\r\nHost: other\r\n\r\n", 400),
    (b"GET /" + b"a" * 100_000, 431),
    (b"GET / HTTP/1.1\r\n" + b"A: b\r\n" * 1000, 431),
    (b"GET /../data/settings.json HTTP/1.1\r\n\r\n", 404),
    (PUT + b"Content-Length: -1\r\n\r\n", 400),
    (PUT + b"Content-Length: 99999999999999999999\r\n\r\n", 413),
    (PUT + b"Transfer-Encoding: chunked\r\n\r\n0\r\n\r\n", 411),
    (b"POST /api/update HTTP/1.1\r\n" + LOGIN + b"Content-Length: 600000\r\n\r\n", 413),
    (b"POST /api/update HTTP/1.1\r\nContent-Length: 200000\r\n\r\n" + bytes(200_000), 401),
]


def connect(one, first=b""):
    client = socket.create_connection(("127.0.0.1", one.wait_for_port()), timeout=60)
    with suppress(ConnectionError):
        client.sendall(first)
    return client


def answer(client):
    data = b""
    with client, suppress(ConnectionResetError):
        while piece := client.recv(4096):
            data += piece
    return data


def test_garbled_and_huge_requests_are_refused(online):
    one = online(speed=1)
    for request, status in REFUSED:
        assert answer(connect(one, request)).startswith(b"HTTP/1.1 %d " % status), request[:60]
    assert one.get_json("/api/status")["failures"] == {} and one.uart_dropped == 0


def test_old_and_piecemeal_clients_are_served(online):
    one = online(speed=1)
    assert b"chunked" not in (old := answer(connect(one, b"GET /metrics HTTP/1.0\n\n"))) and old.endswith(
        b"\n"
    )
    client = connect(one)
    for byte in PUT + b"Expect: 100-continue\r\nContent-Length: 2\r\n\r\n":
        client.sendall(bytes([byte]))
    assert client.recv(100).startswith(b"HTTP/1.1 100 ")
    client.sendall(b"{}")
    assert answer(client).startswith(b"HTTP/1.1 200 ")


def test_slow_clients_run_out_of_time(online):
    one = online()
    silent, head, body = (
        connect(one),
        connect(one, b"GET / HT"),
        connect(one, PUT + b"Content-Length: 9\r\n\r\n{"),
    )
    assert answer(head).startswith(b"HTTP/1.1 408 ") and answer(body).startswith(b"HTTP/1.1 408 ")
    assert answer(silent) == b""


def test_clients_that_do_not_read_lose_their_place(online):
    one = online(speed=1, heap="400K")  # or they could run out of time before they are counted
    with ExitStack() as stack:
        for _ in range(3):
            deaf = stack.enter_context(socket.socket())
            deaf.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
            deaf.connect(("127.0.0.1", one.port(80)))
            deaf.sendall(b"GET / HTTP/1.1\r\n\r\n")
        one.wait_for(lambda: one.sockets >= IDLE + 3, "every place to be taken")
        one.set_speed(20)
        assert one.get("/api/reading").status == 200


def test_a_crowd_is_served_within_the_sockets(online):
    one = online(speed=1)
    with ExitStack() as stack, ThreadPoolExecutor(8) as pool:
        for number in range(6):
            stack.enter_context(connect(one, b"GET / HTTP/1.1\r\n" * (number % 2)))
        paths = ["/", "/api/reading", "/api/status", "/metrics", "/api/settings"] * 3
        assert set(pool.map(lambda path: one.get(path, password=True).status, paths)) == {200}
    one.wait_for(lambda: one.sockets <= IDLE, "the sockets to be closed")
    assert one.sockets_peak <= IDLE + 4  # three places, and the time server's


def test_requests_leave_nothing_in_the_heap(online):
    one = online(meter=None, speed=200, least_garbage=0)

    def free_after_a_round():
        for path in "/", "/api/status", "/api/settings", "/api/form", "/nothing":
            one.get(path, password=True)
        return free_at_rest(one)

    free = [free_after_a_round() for _ in range(6)]
    assert heaps.leak(free) <= heaps.NOISE, free


def test_history_comes_whole_from_a_han_meter_with_its_tariff_in_an_outage(dongle):
    settings = {"capacity.region": "norway", "mqtt.host": "127.0.0.1", "mqtt.port": free_port()}
    one = dongle(chip="esp32", meter="kaifa", settings=settings, speed=200, start=False)
    times = quarters_between(one.now.replace(minute=0) - timedelta(hours=12), one.now)
    one.flash.write_files(Past(meters.create("kaifa"), one.now).quarter_files(times))
    one.start().run_for(60)
    for _ in range(30):
        assert len(one.get_json("/api/quarters")["rows"]) >= 48  # an answer that breaks off raises
    status = one.get_json("/api/status")
    assert status["journal"]["backlog"] and not status["failures"]
