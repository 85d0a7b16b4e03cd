import math
import socket
import ssl
from datetime import UTC, datetime

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from host_tests.support.system import is_listening
from p1dongle.sim.meters.base import Line
from p1dongle.sim.world import AccessPoint

CLIENT = """
    import select
    from errno import EINPROGRESS
    def connect():
        sock = socket.socket()
        sock.connect(("127.0.0.1", {port}))
        return sock
"""


@pytest.fixture
def server():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(30)
        yield listener


def client(server):
    return CLIENT.format(port=server.getsockname()[1])


def test_each_interface_is_one_object(program):
    board = program("note(network.WLAN(0) is network.WLAN(), network.WLAN(1) is network.WLAN(0))")
    assert board.notes(1) == [(True, False)]


def test_station_quirks(program):
    near, far = AccessPoint("mesh", "password", -40, 11), AccessPoint("mesh", "password", -80, 1)
    board = program(
        """
        station = network.WLAN(network.STA_IF)
        note(attempt(station.scan), attempt(station.config, txpower=10), station.status())
        station.active(True)
        found = station.scan()
        note([(ssid, rssi) for ssid, _, _, rssi, _, _ in found])
        station.connect("absent", "password")
        time.sleep(5)
        again = attempt(station.connect, "mesh")
        note(station.status(), station.scan(), again, attempt(station.status, "rssi"))
        station.disconnect()
        station.connect("mesh", "wrong")
        time.sleep(3)
        first = station.status()
        time.sleep(2)
        note(first, station.status())
        signals = []
        for ssid, bssid in ("mesh", None), ("mesh", found[0][1]), ("caf\\u00e9", None):
            station.disconnect()
            signals.append(join(ssid, "password", bssid=bssid).status("rssi"))
        note(signals, attempt(station.config, protocol=6)[0])
        """,
        networks=[far, near, AccessPoint("café", "password", -60, hidden=True)],
    )
    assert board.notes(5) == [
        (("OSError", "STA must be active"), ("OSError", "Wifi Not Started"), 1000),
        [(b"mesh", -40), (b"", -60), (b"mesh", -80)],
        (201, [], ("OSError", "Wifi Internal State Error"), ("OSError", "Wifi Not Connected")),
        (1001, 202),
        ([-80, -40, -60], "RuntimeError"),
    ]


def test_the_access_point_serves_tcp_and_udp_on_mapped_ports(program):
    board = program("""
        ap = network.WLAN(network.AP_IF)
        ap.active(True)
        ap.config(ssid="portal", key="12345678")
        note(ap.config("security"), attempt(ap.config, key="short", security=3))
        ap.ifconfig(("192.0.2.1", "255.255.255.0", "192.0.2.1", "192.0.2.1"))
        udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        udp.bind(("192.0.2.1", 53))
        data, sender = udp.recvfrom(100)
        udp.sendto(data.upper(), sender)
        async def serve(reader, writer):
            line = await reader.readline()
            await reader.read(999)
            phone = reader.get_extra_info("peername")[0]
            writer.write(b"HTTP/1.0 200 OK\\r\\n\\r\\n" + line + phone + bytes(20000))
            await writer.drain()
            await writer.wait_closed()
        async def main():
            await (await asyncio.start_server(serve, "0.0.0.0", 80)).wait_closed()
        asyncio.run(main())
    """)
    assert board.notes(1) == [(0, ("OSError", "Wifi Invalid Password"))]
    board.wait_for(lambda: board.listens_on(53))
    assert not is_listening(board.port(80))
    with socket.socket(type=socket.SOCK_DGRAM) as phone:
        phone.settimeout(30)
        phone.sendto(b"query", ("127.0.0.1", board.port(53, "udp")))
        assert phone.recv(100) == b"QUERY"
    assert board.get("/page").body == b"GET /page HTTP/1.1\r\n192.0.2.2" + bytes(20000)
    assert board.radio["ap"]["ssid"] == "portal"


def test_there_are_ten_sockets_and_no_route_without_a_link(program, server):
    board = program(
        client(server)
        + """
    note(attempt(connect))
    sockets = [attempt(socket.socket) for _ in range(10)]
    note(sockets[-1])
    sockets[0].close()
    join()
    note(connect().write(b"0123456789", 2, 3), attempt(sockets[0].write, b"x"), attempt(sockets[1].read, 1))
    """
    )
    assert board.notes(3) == [("OSError", 118), ("OSError", 23), (3, ("OSError", 9), ("OSError", 128))]
    assert board.sockets_peak == 10
    with server.accept()[0] as stream:
        assert stream.recv(10) == b"234"


def test_a_half_open_connection_fills_its_buffer_and_a_lost_network_aborts_it(program, server):
    board = program(
        client(server)
        + """
    station = join()
    sock = connect()
    sock.settimeout(5)
    note(attempt(sock.read, 1))
    while Pin(0).value():
        time.sleep_ms(100)
    sock.setblocking(False)
    poller = select.poll()
    poller.register(sock)
    note(len(poller.poll(0)), sock.write(bytes(9000)), sock.write(b"x"), sock.read(1), poller.poll(1000))
    while station.isconnected():
        time.sleep_ms(100)
    note(attempt(sock.read, 1))
    while not station.isconnected():
        time.sleep_ms(100)
    note(connect().write(b"again"))
    """
    )
    assert board.notes(1) == [("OSError", 116)]
    with server.accept()[0] as stream:
        board.half_open()
        stream.sendall(b"unheard")
        board.set_button(True)
        assert board.notes(2)[1] == (1, 5760, None, None, [])
        board.set_wifi(False)
        assert board.notes(3)[2] == ("OSError", 113)
        stream.setblocking(False)
        with pytest.raises(BlockingIOError):
            stream.recv(1)
    board.set_wifi(True)
    assert board.notes(4)[3] == 5


def test_dns_in_a_thread_takes_simulated_time_and_holds_up_nothing(program):
    board = program(
        """
        import _thread
        def look_up(name):
            found = []
            _thread.start_new_thread(lambda: found.append(attempt(socket.getaddrinfo, name, 1883)), ())
            seconds = 0
            while not found:
                time.sleep(1)
                seconds += 1
            return found[0], seconds
        join()
        note(look_up("broker.test"), look_up("unknown.test"))
        """,
        start=False,
    )
    board.set_dns({"broker.test": "127.0.0.1"}, delay=2.5)
    assert board.start().notes(1) == [
        (([(2, 1, 0, "broker.test", ("127.0.0.1", 1883))], 3), (("OSError", -202), 3))
    ]
    board.set_dns(delay=math.inf)
    assert board.evaluate("look_up('broker.test')")[0] == ("OSError", -202)


def test_network_time_is_the_simulated_time(program):
    start = datetime(2031, 5, 6, tzinfo=UTC)
    board = program(
        """
        join()
        time.sleep(100)
        sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        sock.sendto(b"\\x23" + bytes(39) + b"my nonce", socket.getaddrinfo("time.test", 123)[0][-1])
        reply = sock.recv(48)
        note(reply[24:32], int.from_bytes(reply[40:44], "big") - 2208988800)
        """,
        start_time=start,
    )
    assert board.notes(1) == [(b"my nonce", start.timestamp() + 100)]


def test_tls_works_over_a_socket_that_does_not_block(program, server, tmp_path):
    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=localhost")
    builder = x509.CertificateBuilder(
        name, name, key.public_key(), 1, datetime(2020, 1, 1), datetime(2049, 1, 1)
    )
    pem = serialization.Encoding.PEM
    certificate = builder.sign(key, hashes.SHA256()).public_bytes(pem)
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    (tmp_path / "pem").write_bytes(certificate + private)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "pem")
    board = program(
        f"""
        import tls
        async def main():
            context = tls.SSLContext(tls.PROTOCOL_TLS_CLIENT)
            context.load_verify_locations({certificate!r})
            note(attempt(context.wrap_socket, None)[0], hasattr(__import__("ssl"), "CERT_NONE"))
            machine.RTC().datetime((2026, 1, 1, 0, 0, 0, 0, 0))
            stream, _ = await asyncio.open_connection("localhost", {server.getsockname()[1]}, ssl=context)
            await stream.awrite(b"ping")
            note(await stream.readexactly(2), await stream.readexactly(2))
            await stream.wait_closed()
            note("closed")
        join()
        asyncio.run(main())
        """,
        micropython=None,
    )
    with context.wrap_socket(server.accept()[0], server_side=True) as stream:
        assert stream.recv(4) == b"ping"
        stream.sendall(b"pong")
        assert board.notes(3) == [("ValueError", True), (b"po", b"ng"), "closed"]
    assert board.sockets == 0


class Modem:
    line = Line(115200, inverted=False)
    online = terminated = False

    def attach(self, send, clock):
        self.answer = lambda data: clock.after(0.5, lambda: send(data))

    def receive(self, data):
        self.online = data == b"ATD*99#\r"
        self.answer(b"CONNECT\r\n")

    def ppp_login(self, user, key):
        return key == "secret"


def test_ppp_runs_over_a_peer_on_the_second_uart(program, server):
    board = program(
        client(server)
        + """
    uart = UART(2, rx=18, tx=17, timeout=2000, timeout_char=20)
    uart.write("ATD*99#\\r")
    note(uart.readline())
    ppp = network.PPP(uart)
    for key in "wrong", "secret":
        ppp.connect(security=ppp.SEC_PAP, user="me", key=key)
        time.sleep(2)
        note(ppp.status())
    note(connect().write(b"cellular"))
    while ppp.isconnected():
        time.sleep(1)
    note(ppp.status(), attempt(connect))
    """,
        start=False,
    )
    board.attach(modem := Modem())
    assert board.start().notes(4) == [b"CONNECT\r\n", -7, 4, 8]
    board.evaluate("network.WLAN(network.AP_IF).active(True)")
    assert board.evaluate("attempt(connect)") == ("OSError", 118)  # the access point has taken the route
    modem.terminated = True
    assert board.notes(5)[4] == (-6, ("OSError", 118))
    assert board.world.bytes_sent == {"ppp": 8}
