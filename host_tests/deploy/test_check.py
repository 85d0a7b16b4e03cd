"""`p1dongle check`, and what else reaches a board through its REPL."""

import json
import subprocess
import sys
import termios

import pytest

from host_tests.support.system import ROOT, free_port
from p1dongle import build, cli
from p1dongle.deploy import repl
from p1dongle.sim.install import PASSWORD
from p1dongle.sim.world import HOME

MAIN = (ROOT / "main.py").read_bytes()


@pytest.fixture
def check(capsys):
    def run(device, status):
        assert cli.main(["check", "--port", device.serial_port, "--wait", "0"]) == status, capsys.readouterr()
        return capsys.readouterr().out

    return run


def test_a_healthy_dongle_is_described_and_keeps_running(online, check):
    link = online({"mqtt.password": "hush-hush", "mqtt.user": "someone"}, chip="esp32c3", speed=30)
    link.wait_for_live(3)
    report = check(link.device, 0)
    for words in "ESP32C3", "MicroPython", "Python heap", "System heap", "ms for a DSMR 5", "No faults":
        assert words in report
    assert report.count("works: ") == 3
    assert not any(secret in report for secret in ("hush-hush", HOME.password, PASSWORD))
    link.wait_for_live(3)


def test_each_fault_comes_with_the_next_thing_to_try(dongle, check):
    device = dongle(meter=None, settings={"mqtt.host": "127.0.0.1", "mqtt.port": free_port()}, speed=30)
    device.wait_for_log("trying again")
    report = check(device, 1)
    assert "2 faults" in report and report.count("FAULT") == report.count("Next: ") == 2
    assert "Nothing listens on this port" in report and "six-wire cable" in report


@pytest.mark.parametrize(
    ("oddity", "words"),
    [
        ("esp32.idf_heap_info = lambda _: [(8 << 20, 8 << 20, 4 << 20, 8 << 20)]", "has PSRAM"),
        (
            "machine.UART = lambda *a, **k: setattr(machine, 'UART', UART) or int('only once')",
            "could not be shaped",
        ),
    ],
    ids=["psram", "another uart"],
)
def test_a_heap_that_cannot_be_shaped_is_named_and_the_dongle_runs(dongle, check, oddity, words):
    device = dongle(chip="esp32s3", speed=30, start=False)
    device.write_file("/main.py", f"import esp32, machine\nUART = machine.UART\n{oddity}\n".encode() + MAIN)
    device.start().wait_for(lambda: device.get("/api/reading").status == 200)
    assert words in check(device, 0)


def test_a_bare_board_is_told_to_flash(dongle, check):
    assert "Run `p1dongle flash`" in check(dongle(firmware=False), 1)


def test_a_port_that_vanishes_gives_a_sentence(dongle, monkeypatch, capsys):
    def unplug(*_):
        raise termios.error(5, "Input/output error")

    monkeypatch.setattr(repl.Board, "value", unplug)
    assert cli.main(["flash", "--port", dongle(firmware=False).serial_port]) == 1
    assert "lost contact with the board" in capsys.readouterr().err


def test_a_board_gives_its_pins_and_is_refused_on_another_chip(dongle, monkeypatch, capsys):
    board = dongle(firmware=False, chip="esp32c3")
    monkeypatch.setattr(build, "slot_files", lambda arch: {"firmware/x": b"x"})
    assert cli.main(["flash", "--port", board.serial_port, "--board", "plan-d"]) == 1
    assert "has an esp32, but" in capsys.readouterr().err
    assert cli.main(["flash", "--port", board.serial_port, "--board", "P1 Dongle Pro"]) == 0
    given = json.loads(board.read_files("/data")["/data/provision.json"])
    assert (given["pins.rx"], given["pins.request"], given["pins.led_active_low"]) == ("10", "6", "true")


def test_mip_installs_the_library_alone_as_source(dongle):
    listed = {source for _, source in json.loads((ROOT / "package.json").read_text())["urls"]}
    present = {path.relative_to(ROOT).as_posix() for path in (ROOT / "lib").rglob("*.py")}
    assert listed == present - {"lib/meterport/dlms/host_aes.py"}
    board = dongle(firmware=False, heap="400K")
    script = "from meterport import Decoder; d = Decoder(lambda r: print(r.to_json()))"
    script += "; d.feed(b'/ABC5\\r\\n\\r\\n1-0:1.7.0(01.005*kW)\\r\\n!\\r\\n'); d.idle()"
    command = [sys.executable, "-m", "mpremote", "connect", board.serial_port]
    command += ["mip", "--target", "/lib", "install", "./package.json", "+", "exec", script]
    assert '"power_w":1005' in subprocess.check_output(command, cwd=ROOT, text=True)
