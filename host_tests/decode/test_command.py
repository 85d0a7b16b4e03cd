"""`p1dongle decode` on each kind of source."""

import json
import os
import socket
import subprocess
import sys
import threading

import pytest

from host_tests.meterport.ascii.telegrams import DSMR5, Run, telegram
from host_tests.meterport.dlms import wire
from p1dongle.cli import main
from p1dongle.decode import sources

GOOD = telegram(*DSMR5)
DAMAGED = GOOD.replace(b"230.1", b"230.2")


@pytest.fixture
def decode(tmp_path, capsys):
    def run(data, *options):
        (tmp_path / "capture").write_bytes(data)
        status = main(["decode", str(tmp_path / "capture"), *options])
        return status, *capsys.readouterr()

    return run


def test_json_with_objects(decode):
    status, out, err = decode(GOOD + DAMAGED + GOOD, "--json", "--objects")
    first, second = map(json.loads, out.splitlines())
    assert status == 0 and first == second and "failed its CRC" in err
    assert first["objects"]["1-0:1.8.1"] == {"value": 16384.006, "unit": "kWh"}
    assert first["objects"]["0-1:24.2.1"]["value"] == first["gas_m3"] == 2785.123


def test_the_table_is_exact_and_takes_text_literally(decode):
    sent = telegram(*DSMR5, "1-0:2.8.0(99999999999.0000001*kWh)", "0-0:96.13.1([bold]x\x1b[2J)")
    status, out, _ = decode(sent, "--objects")
    rows = [line.split() for line in out.splitlines()]
    assert status == 0 and ["energy_export_kwh", "99999999999.0000001", "kWh"] in rows
    assert ["1-0:32.7.0", "230.1", "V"] in rows and ["2025-07-08T15:24:15+02:00", "240"] in rows
    assert "[bold]x" in out and "\x1b" not in out


def test_ratios_zone_and_count(decode):
    _, out, _ = decode(
        GOOD * 3, "--json", "--ct-ratio", "200/5", "--vt-ratio", "2", "--zone", "eet", "--count", "1"
    )
    reading = json.loads(out)
    assert (reading["power_w"], reading["gas_m3"], reading["timestamp"][-6:]) == (80400, 2785.123, "+02:00")


@pytest.mark.parametrize(
    "data, cause",
    [
        (b"", "empty"),
        (b"hello, world\n", "no whole telegram"),
        (bytes(255 - byte for byte in GOOD), "inverting"),
        (DAMAGED, "edited"),
        (GOOD[:200], "broke off"),
    ],
)
def test_no_reading_is_explained(decode, data, cause):
    status, out, err = decode(data)
    assert (status, out) == (1, "") and cause in err


@pytest.mark.parametrize(
    "option", ["--key=12", "--ct-ratio=0", "--vt-ratio=3/10", "--zone=Mars", "--count=0", "--scales=gas=1"]
)
def test_bad_options(decode, capsys, option):
    with pytest.raises(SystemExit):
        decode(GOOD, option)
    assert f"argument {option.split('=')[0]}: " in capsys.readouterr().err


def test_sources_that_cannot_be_read(tmp_path, capsys):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        refusing = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        for source in (str(tmp_path / "absent"), str(tmp_path), "tcp://127.0.0.1", refusing):
            assert main(["decode", source]) == 1
            assert source in capsys.readouterr().err


def test_tcp(capsys):
    with socket.create_server(("127.0.0.1", 0)) as server:

        def serve():
            with server.accept()[0] as client:
                client.sendall(GOOD[300:] + GOOD + GOOD)

        threading.Thread(target=serve, daemon=True).start()
        assert main(["decode", f"tcp://127.0.0.1:{server.getsockname()[1]}", "--json"]) == 0
    assert len(capsys.readouterr().out.splitlines()) == 2


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_serial_port(capsys):
    meter, port = os.openpty()
    done = threading.Event()

    def send():
        while not done.wait(0.02):
            os.write(meter, GOOD)

    sender = threading.Thread(target=send, daemon=True)
    sender.start()
    assert main(["decode", os.ttyname(port), "--json", "--count", "2", "--baud", "9600"]) == 0
    done.set()
    assert [json.loads(line)["power_w"] for line in capsys.readouterr().out.splitlines()] == [1005, 1005]


def test_a_saved_capture_on_standard_input():
    command = [sys.executable, "-m", "p1dongle", "decode", "-", "--json"]
    assert json.loads(subprocess.check_output(command, input=GOOD.hex().encode("utf-16")))["power_w"] == 1005


@pytest.mark.parametrize("sent", [GOOD, GOOD.replace(b"\r", b"")], ids=["wire", "log"])
def test_a_pipe_is_decoded_while_it_stays_open(monkeypatch, sent):
    monkeypatch.setattr(sources, "SAVED_S", 0.05)
    monkeypatch.setattr(sources, "QUIET_S", 0.05)
    reading_end, writing_end = os.pipe()
    with open(reading_end, "rb") as pipe:
        monkeypatch.setattr(sys, "stdin", pipe)
        chunks = filter(None, sources.chunks("-", 0, ""))
        for _ in range(2):
            os.write(writing_end, sent)
            assert next(chunks) == GOOD
        os.close(writing_end)
        assert list(chunks) == []


@pytest.mark.parametrize(
    "start, sent",
    [
        (GOOD[-80:].replace(b"\r", b""), GOOD.replace(b"\r", b"")),
        (b"Connecting...\n", GOOD.replace(b"\r", b"")),
        (b"", GOOD.replace(b"\r", b"\n") + b"\0"),
        (b"", b"".join(b"\x1b[0;36m[D][p1]: %s\x1b[0m\n" % line for line in GOOD.splitlines())),
        (b"", GOOD.replace(b"\r", b"^M")),
    ],
    ids=["tail", "other messages first", "a tty's line ends and a NUL", "colours", "cat -v"],
)
def test_a_log_on_an_open_pipe(monkeypatch, start, sent):
    monkeypatch.setattr(sources, "SAVED_S", 0)
    arrivals = [start or sent, b"", sent, sent]
    monkeypatch.setattr(sources, "_take", lambda *_: arrivals.pop(0))
    reading_end, writing_end = os.pipe()
    with open(reading_end, "rb") as pipe:
        monkeypatch.setattr(sys, "stdin", pipe)
        chunks = sources.chunks("-", 0, "")
        while arrivals:
            chunk = next(chunks)
        os.close(writing_end)
    assert len(Run(chunk).texts) == 1


def test_a_damaged_telegram_is_shown_on_request_and_marked(decode):
    status, out, _ = decode(DAMAGED + GOOD, "--json", "--ignore-crc")
    damaged, good = map(json.loads, out.splitlines())
    assert (status, damaged["checked"], damaged["voltage_l1_v"]) == (0, False, 230.2)
    assert "checked" not in good


def test_a_list_of_bare_values_is_named_by_an_option(decode):
    data = wire.hdlc(wire.push(wire.group(wire.u32(7), wire.u32(1234), wire.u16(2301))))
    _, out, err = decode(data, "--json")
    assert "power_w" not in json.loads(out) and "--list" in err
    reading = json.loads(decode(data, "--json", "--list", "-,1.7.0,32.7.0*0.1")[1])
    assert (reading["power_w"], reading["voltage_l1_v"]) == (1234, 230.1)


def test_a_zone_west_of_greenwich_is_no_option(decode):
    assert json.loads(decode(GOOD, "--json", "--zone", "-01:00")[1])["timestamp"].endswith("-01:00")
