"""`p1dongle flash` fetches MicroPython itself: from a mock on loopback, for a scripted bootloader."""

import hashlib
import json
import os
import socket
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from unittest import mock

import pytest

from host_tests.deploy.bootloader import FILES_AT, OLD, TABLE, write_image
from host_tests.support.system import ROOT
from p1dongle import cli
from p1dongle.deploy import backup, flash, pinned, repl
from p1dongle.errors import UserError

BLANK = b"\xff" * (4 << 20)
C3 = "ESP32_GENERIC_C3-20260406-v1.28.0.bin"
HEADERS = {"esp32": (0, 0x1000), "esp32c3": (5, 0), "esp32s3": (9, 0)}  # the chip's number, and the offset


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        site, name = self.server, self.path[1:]
        site.asked.append(name)
        if name not in site.files:
            return self.send_error(404)
        self.send_response(200)
        if site.tells_length:
            self.send_header("Content-Length", len(site.files[name]))
        self.end_headers()
        self.wfile.write(site.files[name][: site.cut_at])
        site.hang_up.wait()

    def log_message(self, *_):
        pass


@pytest.fixture
def site(tmp_path, monkeypatch):
    """Serves small images under the real names. Their hashes are pinned in place of the real ones."""
    server = HTTPServer(("127.0.0.1", 0), Handler)
    server.files, server.asked, server.cut_at, server.tells_length = {}, [], None, True
    server.hang_up, server.kept = threading.Event(), tmp_path / "cache" / "micropython"
    server.hang_up.set()
    for table in pinned.IMAGES, pinned.FOR_A_MODEM:
        for chip, image in table.items():
            data = write_image(tmp_path, *HEADERS[chip]).read_bytes() + image.name.encode()
            server.files[image.name] = data
            monkeypatch.setitem(table, chip, image._replace(sha256=hashlib.sha256(data).hexdigest()))
    monkeypatch.setattr(pinned, "SITE", f"http://127.0.0.1:{server.server_port}/")
    monkeypatch.setattr(pinned, "platformdirs", SimpleNamespace(user_cache_path=lambda _: tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "*")
    threading.Thread(target=server.serve_forever, args=(0.01,)).start()
    yield server
    server.hang_up.set()
    server.shutdown()
    server.server_close()


@pytest.fixture
def board(site, bootloader, dongle, monkeypatch, capsys, tmp_path):
    """A blank board. Once an image of the site is in its flash, a simulated dongle answers in its place."""
    connect = repl.connect
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(flash, "FIRST_START_S", 0)

    def make(chip="esp32c3"):
        rom = bootloader(chip)
        rom.flash[:] = BLANK

        def connect_to_what_runs(port):
            rom.image = next((name for name, data in site.files.items() if data in rom.flash), None)
            if rom.image:
                rom.dongle = dongle(firmware=False, chip=chip)
                assert rom.dongle.evaluate("6 * 7") == 42  # it is running, and holds no port's lock
                monkeypatch.setattr("p1dongle.build.slot_files", lambda arch: {"firmware/x": b"x"})
                return connect(rom.dongle.serial_port)
            with mock.patch.object(repl, "PATIENCE_S", 0.1), connect(port):
                pytest.fail("a bootloader has no REPL")

        def run(*arguments, status=0):
            assert cli.main(["flash", "--port", rom.port, *arguments]) == status, capsys.readouterr()
            output = capsys.readouterr()
            return output.err if status else output.out

        monkeypatch.setattr(repl, "connect", connect_to_what_runs)
        rom.run = run
        return rom

    return make


@pytest.mark.parametrize(
    ("chip", "arguments", "name"),
    [
        ("esp32c3", "", C3),
        ("esp32", "", "ESP32_GENERIC-20250911-v1.26.1.bin"),
        ("esp32", "--set modem.apn=internet", "ESP32_GENERIC-20260406-v1.28.0.bin"),
        ("esp32s3", "--set modem.apn=internet", "ESP32_GENERIC_S3-20260406-v1.28.0.bin"),
    ],
)
def test_a_blank_board_needs_no_other_step(board, site, chip, arguments, name):
    blank = board(chip)
    output = blank.run(*arguments.split())
    assert site.asked == [name] and blank.flash.find(site.files[name]) == HEADERS[chip][1]
    assert blank.dongle.read_files("/a") == {"/a/firmware/x": b"x"}
    assert (site.kept / name).read_bytes() == site.files[name]
    assert "65.6/65.6 kB" in output and "Set-up network" in output and "Warning" not in output


def test_the_kept_copy_is_used_until_it_is_damaged(site):
    image = pinned.IMAGES["esp32c3"]
    assert pinned.fetch(image) == pinned.fetch(image) == site.files[C3] and site.asked == [C3]
    (site.kept / C3).write_bytes(site.files[C3][:-1] + b"?")
    assert pinned.fetch(image) == (site.kept / C3).read_bytes() == site.files[C3] and site.asked == [C3, C3]


def test_a_cache_that_cannot_be_written_is_no_obstacle(site):
    site.kept.parent.write_bytes(b"a file where the folder should be")
    assert pinned.fetch(pinned.IMAGES["esp32c3"]) == site.files[C3]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"cut_at": 40_000}, "cut off after 40000 of 65573 bytes"),
        ({"cut_at": 40_000, "tells_length": False}, "wrong SHA-256"),
        ({"cut_at": 0, "hang_up": threading.Event()}, "cut off after 0 bytes (timed out)"),
        ({"files": {C3: b"<html>Log in to the hotel's Wi-Fi</html>"}}, "wrong SHA-256"),
        ({"files": {C3: BLANK + b"more"}}, "longer than 4 MB"),
        ({"files": {}}, "HTTP 404"),
    ],
    ids=["cut off", "cut off unseen", "stalled", "another file", "endless", "gone"],
)
def test_a_bad_download_is_neither_kept_nor_flashed(board, site, monkeypatch, fault, cause):
    vars(site).update(fault)
    if "hang_up" in fault:
        monkeypatch.setattr(pinned, "ANSWER_S", 0.5)
    blank = board()
    errors = blank.run("--erase", status=1)
    assert cause in errors and f"--micropython {C3}" in errors and pinned.SITE + C3 in errors
    assert blank.flash == BLANK and not site.kept.exists()


def test_offline_a_file_will_do(board, site, monkeypatch, tmp_path):
    blank = board()
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setattr(pinned, "SITE", f"http://127.0.0.1:{deaf.getsockname()[1]}/")
        errors = blank.run(status=1)
        assert "cannot be reached" in errors and "refused" in errors and f"--micropython {C3}" in errors
        (tmp_path / C3).write_bytes(site.files[C3])
        blank.run("--micropython", C3)
    assert blank.image == C3


@pytest.mark.parametrize("arguments", ["", "--board p1-dongle-pro", "--replace"])
def test_other_firmware_is_not_touched_unasked(board, arguments):
    used = board()
    used.flash[:] = before = OLD * len(BLANK)
    errors = used.run(*arguments.split(), status=1)
    assert "holds other firmware" in errors and "add --micropython" in errors and used.flash == before


@pytest.mark.parametrize(
    ("arguments", "saved"),
    [("--micropython", "esp32c3-backup-*.bin"), ("--backup old.bin", "old.bin"), ("--no-backup", None)],
)
def test_other_firmware_goes_when_asked(board, monkeypatch, tmp_path, arguments, saved):
    used, save = board(), backup.save
    used.flash[:] = OLD * len(BLANK)
    # Reading all 4 MB takes seconds, and test_image.py does that.
    monkeypatch.setattr(backup, "save", lambda path, _: save(path, lambda: bytes(used.flash[:1])))
    output = used.run(*arguments.split())
    assert used.image == C3 and used.flash[FILES_AT:] == BLANK[FILES_AT:]
    copies = [path for path in tmp_path.glob("*.bin") if path.read_bytes() == OLD]
    assert [path.match(saved) for path in copies] == [True] * bool(saved)
    assert ("To put it back" in output) == bool(saved)


@pytest.mark.parametrize("files", [b"littlefs", BLANK[:8]], ids=["with files", "only laid out alike"])
def test_what_looks_like_a_silent_micropython_is_replaced_only_when_asked(board, files):
    silent = board()
    silent.flash[:0x9000], silent.flash[FILES_AT + 8 : FILES_AT + 16] = OLD * 0x8000 + TABLE, files
    before = bytes(silent.flash)
    assert "does not answer" in silent.run(status=1) and silent.flash == before
    silent.run("--micropython")
    assert silent.image == C3 and silent.flash[FILES_AT:] == before[FILES_AT:]


def test_an_install_that_was_cut_short_is_finished(board, site):
    begun = board()
    begun.flash[:0xA000] = site.files[C3][:0xA000]
    begun.run()
    assert begun.image == C3


def test_erase_needs_no_file(board):
    used = board()
    used.flash[0x8000:0x9000], used.flash[FILES_AT + 8 : FILES_AT + 16] = TABLE, b"littlefs"
    used.run("--erase")
    assert used.image == C3 and used.flash[FILES_AT:] == BLANK[FILES_AT:]


@pytest.mark.parametrize(
    ("chip", "arguments", "complaint"),
    [
        ("esp32c6", "", "has an ESP32-C6, which p1dongle does not run on"),
        ("esp32c3", "--board plan-d", "has an esp32, but the board on this port has an esp32c3"),
    ],
)
def test_nothing_is_fetched_for_the_wrong_chip(board, site, chip, arguments, complaint):
    blank = board(chip)
    assert complaint in blank.run(*arguments.split(), status=1)
    assert not site.asked and blank.flash == BLANK


@pytest.mark.timeout(20)
def test_the_endless_complaint_of_a_blank_chip_does_not_hold_the_command(monkeypatch):
    monkeypatch.setattr(repl, "PATIENCE_S", 0.1)
    chip, port = os.openpty()
    with subprocess.Popen(["yes", "invalid header: 0xffffffff"], stdout=chip) as rom:
        try:
            with pytest.raises(repl.NoPrompt, match="no MicroPython"), repl.connect(os.ttyname(port)):
                pass
        finally:
            rom.kill()
            os.close(chip)
            os.close(port)


def test_a_chip_that_keeps_leaving_the_bus_may_be_blank(bootloader, monkeypatch):
    def gone(transport):
        raise OSError(5, "Input/output error")

    monkeypatch.setattr(repl, "_knock", gone)
    monkeypatch.setattr(repl, "PATIENCE_S", 0.1)
    with pytest.raises(repl.NoPrompt, match="lost contact"), repl.connect(bootloader("esp32c3").port):
        pass


@pytest.mark.parametrize(("minor", "apn", "warns"), [(26, "iot", True), (26, "", False), (27, "iot", False)])
def test_a_modem_on_too_old_a_micropython_gets_a_warning(dongle, monkeypatch, capsys, minor, apn, warns):
    device, value = dongle(firmware=False, start=False), repl.Board.value

    def older(board, expression):
        answer = value(board, expression)
        return (answer[0], (1, minor, 1, ""), answer[2]) if "implementation.version" in expression else answer

    saved = {"version": 1, "values": {"modem.apn": apn}}
    device.flash.write_files({"/data/settings.json": json.dumps(saved).encode()})
    monkeypatch.setattr(repl.Board, "value", older)
    monkeypatch.setattr("p1dongle.build.slot_files", lambda arch: {"firmware/x": b"x"})
    assert cli.main(["flash", "--port", device.start().serial_port]) == 0
    assert ("`p1dongle flash --micropython --set modem.apn=" in capsys.readouterr().out) == warns


def test_without_the_mock_no_test_can_download():
    assert pinned.SITE == "nowhere:"  # first, or the next line would go out
    with pytest.raises(UserError, match="unknown url type"):
        pinned.fetch(pinned.Pinned("absent.bin", ""))


def test_the_manual_names_each_image_with_its_hash():
    rows = (ROOT / "docs/flash.md").read_text().splitlines()
    for image in *pinned.IMAGES.values(), *pinned.FOR_A_MODEM.values():
        assert any(f"/{image.name})" in row and image.sha256 in row for row in rows), image.name
