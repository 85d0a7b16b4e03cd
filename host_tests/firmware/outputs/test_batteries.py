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
    assert answer["result"].pop("id") == 0 and answer["result"].pop("user_calibrated_phase") == []
    assert all(type(value) is float for value in answer["result"].values() if value is not None)
    assert answer["result"] == {
        **{"a_act_power": 460, "b_act_power": -1710, "c_act_power": 0, "total_act_power": -1250},
        **{"a_current": 2, "b_current": -7.25, "c_current": 0, "total_current": -5.25, "n_current": None},
        **{"a_voltage": 230, "b_voltage": 231.5, "c_voltage": 228.5},
        **{"a_aprt_power": 460, "b_aprt_power": 1710, "c_aprt_power": 0, "total_aprt_power": 2170},
        **{"a_pf": 1, "b_pf": 1, "c_pf": None, "a_freq": None, "b_freq": None, "c_freq": None},
    }
    shelly.send("EM1.GetStatus")
    short = shelly.socket.recv(2000)
    assert len(short) >= 250 and json.loads(short)["result"]["act_power"] == -1250
    assert dongle.get_json("/api/status")["failures"] == {}


def test_a_slow_meter_without_phases_is_answered_until_it_falls_silent(both, meter):
    dongle, modbus, shelly = both
    meter.lines, meter.period = "1-0:1.7.0(00.700*kW)", 10
    dongle.wait_for(lambda: dongle.get_json("/api/reading")["power_w"] == 700)
    for _ in range(12):
        dongle.run_for(3)
        assert modbus.read(POWER, 4) == b"\3\x08" + struct.pack(">f", 700) + b"\x7f\xc0\0\0"
    assert list(shelly.ask()["result"].values())[:4] == [700, 0, 0, 700]
    assert "the total is on phase A" in shelly.status()["phases"]
    meter.lines = ""
    dongle.run_for(52)  # two messages may be under way
    assert modbus.read(POWER, 2) == b"\x83\4"
    assert modbus.read(40000, 2) == b"\3\4SunS"
    shelly.send()
    dongle.wait_for(lambda: shelly.status()["unanswered"] == 1)
    assert dongle.get("/rpc/EM.GetStatus?id=0").status == dongle.get("/rpc/Shelly.GetStatus").status == 503
    assert dongle.get("/api/reading").status == dongle.get("/api/reading?max_age=9999").status == 200
    assert dongle.get("/api/reading?max_age=10").status == 503
    assert dongle.get("/api/reading?max_age=soon").status == 400


def test_a_three_wire_grid_adds_up_and_exports(both, meter):
    dongle, modbus, shelly = both
    meter.lines = """1-0:1.7.0(00.000*kW) 1-0:2.7.0(01.800*kW) 1-0:32.7.0(229.0*V) 1-0:52.7.0(000.0*V)
    1-0:72.7.0(231.0*V) 1-0:31.7.0(004*A) 1-0:51.7.0(000*A) 1-0:71.7.0(005*A) """
    meter.lines += " ".join(f"1-0:{code}.7.0(00.000*kW)" for code in (21, 22, 41, 42, 61, 62))
    dongle.wait_for(lambda: dongle.get_json("/api/reading")["power_w"] == -1800)
    result = shelly.ask()["result"]
    assert sum(result[f"{phase}_act_power"] for phase in "abc") == result["total_act_power"] == -1800
    floats = struct.unpack(">17f", modbus.read(40072, 34)[2:])
    assert (floats[0], floats[4], floats[13], sum(floats[14:])) == (-9, 230, -1800, -1800)


def test_shellys_calls_over_http(both):
    dongle, _, shelly = both
    assert dongle.get_json("/shelly") == dongle.get_json("/rpc/Shelly.GetDeviceInfo")
    assert dongle.get_json("/shelly")["model"] == "SPEM-003CEBEU"
    power = json.loads(dongle.get("/rpc/EM.GetStatus?id=0").body)
    assert power == shelly.ask()["result"]
    energy = json.loads(dongle.get("/rpc/EMData.GetStatus?id=0").body)
    assert (energy["total_act"], energy["total_act_ret"]) == (16385007, 60020)
    assert json.loads(dongle.get("/rpc/Shelly.GetStatus").body) == {"em:0": power, "emdata:0": energy}


def call_as_evcc(dongle, method, **options):
    return dongle.request("POST", "/rpc/" + method, {"id": 0, "src": "evcc", "method": method}, **options)


def test_evccs_driver_finds_a_meter_with_three_phases(running, meter):
    """Its calls in their order. It takes a device that lists EM1.GetStatus for one with a single phase."""
    dongle = running({"shelly.port": 1010})
    device = dongle.get_json("/shelly")
    assert (device["gen"], device["auth_en"]) == (2, False)
    methods = call_as_evcc(dongle, "Shelly.ListMethods").json()["methods"]
    assert [name for name in methods if not name.startswith("Shelly.")] == [
        "EM.GetStatus",
        "EMData.GetStatus",
    ]
    power = call_as_evcc(dongle, "EM.GetStatus").json()
    assert [power[name] for name in ("total_act_power", "b_act_power", "b_current", "b_voltage")] == [
        *(-1250, -1710, -7.25, 231.5)
    ]
    energy = call_as_evcc(dongle, "EMData.GetStatus").json()
    assert (energy["total_act"], energy["total_act_ret"]) == (16385007, 60020)
    assert {call_as_evcc(dongle, method).status for method in methods} == {200}

    meter.lines = ""  # evcc can start while the meter is silent, and gets no old power
    dongle.run_for(35)
    assert call_as_evcc(dongle, "Shelly.ListMethods").status == 200
    assert call_as_evcc(dongle, "EM.GetStatus").status == 503


def test_a_posted_call_has_the_guards_of_get_and_opens_nothing_else(running):
    def change(settings):
        assert dongle.request("PUT", "/api/settings", settings, password=True).status == 200

    dongle, path = running({"shelly.port": 1010}), "/rpc/EM.GetStatus"
    for headers in {"Host": "other.example"}, {"Origin": "http://other.example"}:
        refused = call_as_evcc(dongle, "EM.GetStatus", headers=headers).status
        assert refused == dongle.get(path, headers=headers).status >= 400
    for other in "/shelly", "/api/days", "/api/prices", "/api/reading", "/metrics", "/rpc/Switch.Set":
        assert dongle.request("POST", other, {}).status == 405, other
    assert dongle.request("PUT", path, {}).status == 405
    assert [dongle.request("POST", path, b" " * size).status for size in (0, 256, 257)] == [200, 200, 413]

    change({"admin.guard_readings": True})
    assert call_as_evcc(dongle, "EM.GetStatus").status == 401
    assert call_as_evcc(dongle, "EM.GetStatus", password=True).status == 200
    change({"shelly.port": 0})
    dongle.wait_for(lambda: call_as_evcc(dongle, "EM.GetStatus", password=True).status == 405)


@pytest.mark.parametrize("damping", [True, False])
def test_a_battery_that_asks_every_second_settles_behind_a_slow_meter(running, meter, damping):
    """The battery adds each answer to its output, up to 800 W either way. The house draws 300 W."""
    meter.lines, meter.period = "1-0:1.7.0(00.300*kW) 1-0:2.7.0(00.000*kW)", 10
    dongle = running({"shelly.port": 1010, "shelly.damping": damping}, speed=100)
    shelly, output, grids = Shelly(dongle, 1010), 0, []
    with shelly.socket:
        for _ in range(5):
            grid = 300 - round(output)
            meter.lines = (
                f"1-0:1.7.0({max(grid, 0) / 1000:06.3f}*kW) 1-0:2.7.0({max(-grid, 0) / 1000:06.3f}*kW)"
            )
            age = (dongle.now - dongle.sent[-1].time).total_seconds()
            dongle.run_for(31 - age)  # until just after a message that has the new power
            answers = [shelly.ask()["result"]["total_act_power"] for _ in range(10)]
            assert not damping or abs(sum(answers)) <= 2 * abs(grid)
            output = max(-800, min(output + sum(answers), 800))
            grids.append(grid)
    assert abs(grids[-1]) < 20 if damping else min(map(abs, grids)) >= 300
