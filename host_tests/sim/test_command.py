import json
import subprocess
import sys
import urllib.request
from contextlib import contextmanager

import psutil
import pytest

from host_tests.support import heaps
from host_tests.support.system import free_port, is_listening, wait_for
from p1dongle import cli
from p1dongle.errors import UserError
from p1dongle.sim import interpreter


@contextmanager
def command(*arguments):
    argv = [sys.executable, "-m", "p1dongle", "sim", "--heap", heaps.EVERYTHING, "--speed", "50", *arguments]
    with subprocess.Popen(argv, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def reading(port):
    def fetch():
        try:
            with urllib.request.urlopen(f"http://127.0.0.1:{port}/api/reading", timeout=30) as response:
                return json.load(response)
        except OSError:
            return None

    return wait_for(fetch, "a reading")


def test_the_state_outlives_a_kill_and_no_process_does(tmp_path):
    port = free_port()
    options = ["--state", str(tmp_path), "--http-port", str(port), "--meter", "emucs"]
    with command(*options, "--set", "meter.ct_ratio=10") as first:
        before = reading(port)
        children = psutil.Process(first.pid).children(recursive=True)
        first.kill()
        assert "the admin password is simulator" in first.stdout.read()

    def alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    assert children
    wait_for(lambda: not any(map(alive, children)), "the children to end")
    assert not is_listening(port)
    with command(*options) as second:
        after = reading(port)
        second.terminate()
        assert "admin password" not in second.stdout.read()
        assert second.wait() == 0
    assert after["timestamp"] != before["timestamp"]
    assert after["energy_import_kwh"] >= before["energy_import_kwh"] > 100_000


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["--heap", "lots"], "--heap takes a size"),
        (["--heap", "8K"], "--heap must be"),
        (["--input", "tcp://127.0.0.1"], "needs a host and a port"),
        (["--input", "absent.bin"], "cannot read absent.bin"),
        (["--input", "x", "--line", "fast"], "not a line setting"),
        (["--micropython", "absent"], "not a program"),
        (["--micropython", sys.executable], "not a unix MicroPython"),
        (["--lib", "absent"], "not a folder"),
    ],
)
def test_bad_options_are_explained(arguments, complaint, capsys, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    assert cli.main(["sim", *arguments]) == 1
    assert complaint in capsys.readouterr().err


def test_a_state_folder_is_for_one_simulator_of_its_version(dongle, tmp_path):
    first = dongle(tmp_path, main="", start=False)
    with pytest.raises(UserError, match="another simulator"):
        dongle(tmp_path)
    first.close()
    (tmp_path / "state.json").write_text('{"version": 2}')
    with pytest.raises(UserError, match="has version 2"):
        dongle(tmp_path)


def test_lib_comes_first_on_the_path(program, tmp_path):
    (tmp_path / "umqtt").mkdir()
    (tmp_path / "umqtt" / "simple.py").write_text("VERSION = 'mine'")
    assert program("from umqtt import simple\nnote(simple.VERSION)", lib=tmp_path).notes(1) == ["mine"]


def test_a_wrapped_interpreter_without_littlefs_gets_a_folder(program, tmp_path, monkeypatch):
    wrapper = tmp_path / "micropython"
    wrapper.write_text(f'#!/bin/sh\n"{sys.executable}" -m micropython_unix "$@"\nexit $?\n')
    wrapper.chmod(0o755)
    found = interpreter.probe(str(wrapper))
    monkeypatch.setattr(interpreter, "probe", lambda _: interpreter.Interpreter(found.command, None, False))
    board = program("""
        note(os.statvfs("/")[2] == 512, "kept" in os.listdir())
        open("kept", "w").close()
        machine.WDT(timeout=100)
        while True:
            pass
    """)
    assert board.notes(2) == [(False, False), (False, True)]
    board.stop()
    assert "/kept" in board.read_files()
    assert "no littlefs" in board.log


@pytest.mark.long
def test_a_script_is_reloaded_when_it_is_saved_even_after_a_mistake_or_a_hang(tmp_path):
    def after_saving(text, wanted):
        draft = tmp_path / "draft"  # as many editors do
        draft.write_text(text, "utf-8")
        draft.replace(script)
        assert any(wanted in line for line in process.stdout), wanted

    script = tmp_path / "mine.py"
    script.write_text("import dongle\npin = dongle.output(5)\ndef on_reading(_):\n    pin.on()\n")
    with command("--script", str(script)) as process:
        assert any("GPIO5 is high" in line for line in process.stdout)
        after_saving("#" * 900 + "\nprint('Zoë')\n1 / 0", "mine.py, line 3: ZeroDivisionError")
        after_saving("#" * 9000, "a script may have 8000")
        after_saving("print('spins')\nwhile True:\n    pass", "spins")
        after_saving("print('mended')", "mended")
