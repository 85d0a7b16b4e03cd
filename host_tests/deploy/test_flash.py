"""`p1dongle flash` with the real mpremote, against the simulator's serial port."""

import errno
import hashlib
import itertools
import json
import os
import re
import shlex
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import pytest
import serial
from esptool import cmds

from host_tests.deploy.support import Recording, digest, host_arch, slot, state, version
from host_tests.support import heaps
from host_tests.support.system import ROOT
from p1dongle import build, cli
from p1dongle.deploy import bundle, install, ports, repl
from p1dongle.sim.world import AccessPoint

SMALL = {"firmware/__init__.mpy": bytes(range(256)) * 9, "meterport/deep/x.mpy": b""}
HUNG = "import machine, time\nmachine.WDT(timeout=1000)\nwhile True:\n    time.sleep(1)\n"
FEEDS = (
    "import machine, time\nw = machine.WDT(timeout=1000)\nwhile True:\n    w.feed()\n    time.sleep(0.1)\n"
)


@pytest.fixture
def small(monkeypatch):
    """Copy two files instead of the firmware. Make any dongle before calling it."""
    return lambda files=SMALL: monkeypatch.setattr(build, "slot_files", lambda arch: files)


@pytest.fixture
def flash(capsys):
    def run(board, *arguments, status=0):
        port = board if isinstance(board, str) else board.serial_port
        assert cli.main(["flash", "--port", port, *arguments]) == status, capsys.readouterr()
        output = capsys.readouterr()
        return output.err if status else output.out

    return run


def test_a_bare_board_is_found_flashed_and_set_up(dongle, usb, capsys):
    home = AccessPoint('Café 🏠 "x"', "it's 100% ok")
    board = dongle(firmware=False, heap=heaps.DEFAULT, speed=50, chip="esp32c3", networks=[home])
    usb("no-usb", vid=None)
    usb(board.serial_port)
    sets = ["--set", f"wifi.ssid={home.ssid}", "--set", f"wifi.password={home.password}"]

    assert cli.main(["flash", *sets, "--set", "admin.password=sesame!"]) == 0

    output = capsys.readouterr().out
    board.wait_for_log("joined as")
    board.wait_for(lambda: board.get("/api/reading").status == 200)
    assert board.get_json("/api/settings", password="sesame!")["wifi.ssid"] == home.ssid
    assert slot(board, "a") == build.slot_files(host_arch())
    board.set_wifi(False)
    board.set_speed(1000)
    board.wait_for_log("[portal] open")
    portal = board.radio["ap"]
    assert re.search(rf"network +{portal['ssid']}\n +Key +{portal['key']}\n", output) and "esp32c3" in output


@pytest.mark.parametrize(
    "every", [False, pytest.param(True, marks=[pytest.mark.slow, pytest.mark.timeout(1800)])]
)
def test_a_running_dongle_keeps_its_data_and_survives_a_cut_at_any_write(
    dongle, flash, small, tmp_path, every
):
    board = dongle(heap=heaps.DEFAULT, speed=50, settings={"portal.key": "on the label"})
    board.wait_for_log("joined as")
    old, before, recording = slot(board, "a"), board.read_files(), Recording(board)
    new = version() if every else SMALL
    small(new)

    output = flash(board)

    board.wait_for(lambda: board.resets[:2] == ["soft", "hard"])
    board.stop()
    assert "on the label" in output and "copy" not in output
    assert before["/data/settings.json"] == board.read_files()["/data/settings.json"]
    starts = recording.cut(range(len(recording.writes)) if every else recording.sample(), tmp_path)
    print(f"{len(starts)} cuts in {len(recording.writes)} writes")
    order = [key for key, _ in itertools.groupby((start["slot"], start["digest"]) for start in starts)]
    assert order == [("/a", digest(old)), ("/b", digest(new))]
    for start in starts:
        assert start["files"] == {path: hashlib.sha256(before[path]).hexdigest() for path in start["files"]}


@pytest.mark.parametrize(("name", "source"), [("main.py", HUNG), ("boot.py", FEEDS)], ids=["hung", "in boot"])
def test_foreign_firmware_with_a_watchdog_is_replaced_and_kept(
    dongle, flash, small, monkeypatch, name, source
):
    board = dongle(firmware=False, start=False)
    board.flash.write_files({"boot.py": b"# stock\n", name + ".old": b"older"} | {name: source.encode()})
    small()
    monkeypatch.setattr(repl, "BOOT_S", 0.7)

    output = flash(board.start())

    files = board.read_files()
    assert f"a copy is in /{name}.old2" in output and output.count("a copy") == 1
    assert files[f"/{name}.old2"] == source.encode() and files[f"/{name}.old"] == b"older"
    assert slot(board, "a") == SMALL and files["/" + name] == build.root_files()[name]


def test_a_watchdog_that_bites_during_a_command_does_not_use_up_the_patience(dongle, monkeypatch):
    board, clock, real = dongle(firmware=False), [0], repl.SerialTransport.exec

    def bitten_once(transport, code):
        if not clock[0]:
            clock[0] = repl.ANSWER_S
            raise repl.TransportError("timeout")
        return real(transport, code)

    monkeypatch.setattr(repl.SerialTransport, "exec", bitten_once)
    later = SimpleNamespace(monotonic=lambda: time.monotonic() + clock[0], sleep=time.sleep)
    monkeypatch.setattr(repl, "time", later)
    with repl.connect(board.serial_port) as connected:
        assert clock[0] and connected.value("6 * 7") == 42


def test_a_damaged_copy_spares_the_last_good_version_and_pending_settings(dongle, flash, small, monkeypatch):
    board = dongle(firmware=False, start=False)
    pending = {"portal.key": "from before", "mqtt.host": "broker"}
    board.flash.write_files(
        {
            "/a/firmware/good": b"",
            "/b/firmware/doubtful": b"",
            "/slot.json": b'{"slot": "b", "state": "on trial"}',
            "/data/provision.json": json.dumps(pending).encode(),
        }
    )
    small()
    with monkeypatch.context() as patch:
        patch.setattr(
            repl, "HELPERS", repl.HELPERS + "a2b_base64 = lambda text, good=a2b_base64: good(text)[:999]"
        )
        assert "arrived damaged" in flash(board.start(), status=1)
    assert slot(board, "a") == {"firmware/good": b""} and state(board)["slot"] == "a"

    assert "from before" in flash(board, "--set", "mqtt.port=1884")

    assert not slot(board, "a") and slot(board, "b") == SMALL and state(board)["slot"] == "b"
    assert json.loads(board.read_files()["/data/provision.json"]) == pending | {"mqtt.port": "1884"}


def test_a_piece_that_lost_a_byte_is_sent_again(dongle, flash, small, monkeypatch):
    board, real, pieces = dongle(firmware=False), repl.Board.run, []

    def lossy(self, code):
        if code.startswith("_put("):
            pieces.append(code)
            at = (0, 4, 20)[len(pieces) % 3]  # none, the bracket, a letter of the data
            code = code[:at] + code[at + bool(at) :]
        real(self, code)

    small()
    monkeypatch.setattr(repl.Board, "run", lossy)
    flash(board)
    assert slot(board, "a") == SMALL and len(pieces) == 3 * len(set(pieces))


def test_without_room_for_two_it_takes_replace(dongle, flash, small):
    board = dongle(firmware=False, start=False)
    board.flash.write_files({"/a/firmware/big": bytes(490 * 4088), "/data/history": b"kept"})
    small()
    assert "--replace" in flash(board.start(), status=1) and slot(board, "a")
    flash(board, "--replace")
    assert (
        not slot(board, "a") and slot(board, "b") == SMALL and board.read_files()["/data/history"] == b"kept"
    )


def test_flashing_with_the_right_board_mends_the_saved_pins_and_keeps_the_rest(dongle, flash, small):
    wrong = {"pins.rx": 10, "pins.tx": 1, "pins.request": 6, "mqtt.interval": 77}
    board = dongle(chip="esp32c3", speed=50, start=False)
    board.write_file("/data/settings.json", json.dumps({"version": 1, "values": wrong}).encode())
    small()
    with mock.patch.object(install, "STATE", "/unused.json"), mock.patch.object(repl.Board, "remove"):
        flash(board.start(), "--board", "nrg-dongle-pro")  # the real firmware stays, and reads the pins
    board.wait_for(lambda: "/data/provision.json" not in board.read_files("/data"))
    saved = json.loads(board.read_files()["/data/settings.json"])["values"]
    assert [saved[key] for key in wrong] == [20, 0, "none", 77]


def fake(**attributes):
    """Source text for an object on the board."""
    return f"type('Fake', (), {attributes!r})"


def python(name, *version):
    return f"sys = {fake()}; sys.implementation = {fake(name=name, version=version)}"


@pytest.mark.parametrize(
    ("files", "lie", "complaint"),
    [
        ({"/b/notes.txt": b"mine"}, "", "/b on the board is not p1dongle's"),
        ({}, python("micropython", 1, 25, 0, ""), "1.25.0 is too old"),
        ({}, python("circuitpython", 9, 0, 0), "runs circuitpython"),
        ({}, f"os.uname = lambda: {fake(machine='ESP32S2 module with ESP32S2')}", "does not run on"),
        ({}, f"sys.modules['vfs'] = v = {fake()}; v.mount = lambda: 'FAT'", "not on littlefs"),
    ],
    ids=["foreign folder", "old", "circuitpython", "chip", "fat"],
)
def test_an_unfit_board_is_left_as_it_was(dongle, flash, monkeypatch, files, lie, complaint):
    board = dongle(firmware=False, start=False)
    board.flash.write_files(files)
    monkeypatch.setattr(repl, "HELPERS", repl.HELPERS + lie)
    assert complaint in flash(board.start(), status=1)
    assert board.read_files() == files
    board.wait_for(lambda: "hard" in board.resets)


@pytest.fixture
def silent_port():
    ends = os.openpty()
    yield os.ttyname(ends[1])
    for end in ends:
        os.close(end)


def test_a_port_with_neither_micropython_nor_a_bootloader(flash, silent_port, monkeypatch):
    monkeypatch.setattr(repl, "PATIENCE_S", 1)
    monkeypatch.setattr(repl, "RESET_AFTER_S", 0)
    monkeypatch.setattr(cmds, "detect_chip", partial(cmds.detect_chip, connect_attempts=1))
    errors = flash(silent_port, status=1)
    assert "No serial data received" in errors and "Hold the board's BOOT button" in errors


def test_a_port_that_is_busy_or_absent(flash, silent_port, tmp_path):
    with serial.Serial(silent_port, exclusive=True):
        assert "is in use" in flash(silent_port, status=1)
    assert "there is no port" in flash(str(tmp_path / "absent"), status=1)


def test_what_pyserial_says_of_a_forbidden_port(tmp_path):
    """Root may open anything, so the errors are made here, as pyserial makes them on each system."""
    denied = serial.SerialException(errno.EACCES, "could not open port")
    assert "usermod -aG dialout" in ports.explain(str(tmp_path / "tty"), denied)
    windows = serial.SerialException("could not open port 'COM3': PermissionError(13, 'Access is denied.')")
    assert "is in use" in ports.explain("COM3", windows)


def test_no_port_or_several(usb, capsys):
    assert cli.main(["flash"]) == 1 and "data cable" in capsys.readouterr().err
    usb("first")
    usb("second")
    assert cli.main(["flash"]) == 1
    assert re.findall(r"--port (\w+)", capsys.readouterr().err) == ["first", "second"]


def test_the_commands_import_without_posix_or_micropython():
    code = (
        "import sys, esptool, getpass, mpremote.transport_serial, rich.progress\n"  # these choose by system
        "sys.modules.update(dict.fromkeys('fcntl grp termios tty micropython_unix p1dongle.sim'.split()))\n"
        "from p1dongle.deploy import flash, image, update"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.slow
def test_the_plain_mpremote_commands_in_the_manual(dongle, tmp_path):
    board = dongle(firmware=False, heap=heaps.DEFAULT, speed=50)
    script = re.search(
        r"## With plain mpremote.*?```sh\n(.*?)```", (ROOT / "docs/flash.md").read_text(), re.S
    )[1]
    for line in script.replace(bundle.CHIPS["esp32"], host_arch()).splitlines():
        program, *arguments = shlex.split(line, comments=True)
        connect = ["connect", board.serial_port] if program == "mpremote" else []
        command = [Path(sys.executable).with_name(program), *connect, *arguments]
        subprocess.run(command, cwd=tmp_path, check=True, stdout=subprocess.DEVNULL)
    board.wait_for_log("[portal] open")
    assert board.radio["ap"]["key"] == "choose-your-own"
