"""SunSpec Modbus and the Shelly call."""

import json
import socket
import struct

import pytest
from sunspec2.modbus.client import SunSpecModbusClientDeviceTCP

POWER = 40098


class Modbus:
    def __init__(self, dongle):
        self.socket = socket.create_connection(("127.0.0.1", dongle.wait_for_port(502)), 30)

    def ask(self, pdu):
        frame = struct.pack(">HHHB", 7, 0, len(pdu) + 1, 200) + pdu
        self.socket.sendall(frame[:3])
        self.socket.sendall(frame[3:])
        transaction, _, length, unit = struct.unpack(">HHHB", self.socket.recv(7, socket.MSG_WAITALL))
        assert (transaction, unit) == (7, 200)
        return self.socket.recv(length - 1, socket.MSG_WAITALL)

    def read(self, first, count, function=3):
        return self.ask(struct.pack(">BHH", function, first, count))


class Shelly:
    def __init__(self, dongle, port):
        dongle.wait_for_port(port)
        self.dongle, self.address = dongle, ("127.0.0.1", dongle.port(port, "udp"))
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.settimeout(30)

    def send(self, method="EM.GetStatus"):
        self.socket.sendto(
            json.dumps({"id": 9, "method": method, "params": {"id": 0}}).encode(), self.address
        )

    def ask(self, method="EM.GetStatus"):
        self.send(method)
        return json.loads(self.socket.recv(2000))

    def status(self):
        return self.dongle.get_json("/api/status")["shelly"]


@pytest.fixture
def both(running):
    dongle = running({"modbus.port": 502, "shelly.port": 1010})
    modbus, shelly = Modbus(dongle), Shelly(dongle, 1010)
    with modbus.socket, shelly.socket:
        yield dongle, modbus, shelly


def test_pysunspec2_finds_the_meter_with_signed_phases(running):
    device = SunSpecModbusClientDeviceTCP(
        1, "127.0.0.1", running({"modbus.port": 502}).wait_for_port(502), 30
    )
    device.scan()
    device.close()
    assert device.common[0].Mn.value == "p1dongle"
    points = {name: point.value for name, point in device.models[213][0].points.items()}
    assert {name: value for name, value in points.items() if value is not None} == {
        **{"ID": 213, "L": 124, "Evt": 0, "TotWhImp": 16385007, "TotWhExp": 60020},
        **{
            "A": -5.25,
            "AphA": 2,
            "AphB": -7.25,
            "AphC": 0,
            "W": -1250,
            "WphA": 460,
            "WphB": -1710,
            "WphC": 0,
        },
        **{"PhV": 230, "PhVphA": 230, "PhVphB": 231.5, "PhVphC": 228.5},
    }


def test_modbus_refuses_writes_and_bad_reads(both):
    dongle, modbus, _ = both
    assert modbus.read(POWER, 2, function=4) == b"\4\4" + struct.pack(">f", -1250)
    assert modbus.read(POWER + 1, 1) == b"\3\2" + struct.pack(">f", -1250)[2:]
    assert modbus.read(POWER, 1, function=6) == b"\x86\1"
    assert modbus.read(39999, 2) == modbus.read(40197, 2) == b"\x83\2"
    assert modbus.read(40000, 0) == modbus.read(40000, 126) == modbus.ask(b"\3") == b"\x83\3"
    modbus.socket.sendall(b"GET / H")
    assert modbus.socket.recv(1) == b""
    assert dongle.get_json("/api/status")["failures"] == {}


def test_shelly_gives_signed_phases_and_outlives_nonsense(both):
    dongle, _, shelly = both
    for nonsense in (b"[]", b"7", b"\xff{", b'{"method":"Sys.Reboot"}', b'{"method":"EM.GetStatus","id":[]}'):
        shelly.socket.sendto(nonsense, shelly.address)
    dongle.wait_for(lambda: shelly.status()["unanswered"] == 5)
    shelly.socket.sendto(b"", shelly.address)
    dongle.run_for(2)
    answer = shelly.ask()
    assert (answer["id"], answer["dst"], answer["src"][:13]) == (9, "unknown", "shellypro3em-")
    assert all(type(value) is float for value in answer["result"].values())
    assert answer["result"] == {
        **{"a_act_power": 460, "b_act_power": -1710, "c_act_power": 0, "total_act_power": -1250},
        **{"a_current": 2, "b_current": -7.25, "c_current": 0},
        **{"a_voltage": 230, "b_voltage": 231.5, "c_voltage": 228.5},
    }
    assert shelly.ask("EM1.GetStatus")["result"] == {"act_power": -1250}
    assert dongle.get_json("/api/status")["failures"] == {}


def test_a_slow_meter_without_phases_is_answered_until_it_falls_silent(both, meter):
    dongle, modbus, shelly = both
    meter.lines, meter.period = "1-0:1.7.0(00.700*kW)", 10
    dongle.wait_for(lambda: dongle.get_json("/api/reading")["power_w"] == 700)
    for _ in range(12):
        dongle.run_for(3)
        assert modbus.read(POWER, 4) == b"\3\x08" + struct.pack(">f", 700) + b"\x7f\xc0\0\0"
    assert list(shelly.ask()["result"].values()) == [700, 0, 0, 700]
    assert "the total is on phase A" in shelly.status()["phases"]
    meter.lines = ""
    dongle.run_for(52)  # two messages may be under way
    assert modbus.read(POWER, 2) == b"\x83\4"
    assert modbus.read(40000, 2) == b"\3\4SunS"
    shelly.send()
    dongle.wait_for(lambda: shelly.status()["unanswered"] == 1)
