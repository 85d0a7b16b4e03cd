"""`flash --micropython`: the real esptool, against a scripted bootloader on a pty."""

import pytest

from host_tests.deploy.bootloader import FILES_AT, OLD, TABLE, write_image
from p1dongle import cli
from p1dongle.deploy import flash, image, repl
from p1dongle.errors import UserError


@pytest.mark.parametrize(
    ("chip", "chip_id", "offset", "erase"),
    [("esp32", 0, 0x1000, False), ("esp32c3", 5, 0, False), ("esp32s3", 9, 0, True)],
)
def test_the_image_lands_at_its_chips_offset(bootloader, tmp_path, chip, chip_id, offset, erase):
    board, path = bootloader(chip), write_image(tmp_path, chip_id, offset)
    board.flash[0x8000:0x9000], board.flash[FILES_AT + 8 : FILES_AT + 16] = TABLE, b"littlefs"  # one of ours
    assert image.install(image.load(path), board.port, erase) == ""
    assert board.flash.find(path.read_bytes()) == offset
    assert set(board.flash[FILES_AT + 16 :]) == {0xFF if erase else OLD[0]}


@pytest.mark.long
def test_other_firmware_is_saved_and_then_erased(bootloader, tmp_path):
    board, path, saved = bootloader("esp32c3"), write_image(tmp_path, 5, 0), tmp_path / "old firmware.bin"
    with pytest.raises(UserError, match="cannot make the backup"):
        image.install(image.load(path), board.port, False, tmp_path / "absent" / "old.bin")
    assert set(board.flash) == {OLD[0]}
    way_back = image.install(image.load(path), board.port, False, saved)
    assert saved.read_bytes() == OLD * (4 << 20) and set(board.flash[FILES_AT:]) == {0xFF}
    assert f"write-flash 0 '{saved}'" in way_back


def test_an_image_for_another_chip_is_not_written(bootloader, tmp_path, capsys):
    board = bootloader("esp32s3")
    assert cli.main(["flash", "--port", board.port, "--micropython", str(write_image(tmp_path, 5, 0))]) == 1
    errors = capsys.readouterr().err
    assert "has an ESP32-S3, but the image is for an ESP32-C3" in errors
    assert "ESP32_GENERIC_S3-20260406-v1.28.0.bin" in errors
    assert set(board.flash) == {OLD[0]}


def test_the_firmware_follows_micropython(bootloader, dongle, tmp_path, monkeypatch):
    rom, board, connect = bootloader("esp32s3"), dongle(firmware=False), repl.connect
    assert board.evaluate("6 * 7") == 42  # a process that is just being forked could hold the port's lock
    monkeypatch.setattr(flash, "FIRST_START_S", 0)
    monkeypatch.setattr(repl, "connect", lambda port: connect({rom.port: board.serial_port}[port]))
    monkeypatch.setattr("p1dongle.build.slot_files", lambda arch: {"firmware/x": b"x"})
    path = write_image(tmp_path, 9, 0)
    assert cli.main(["flash", "--port", rom.port, "--no-backup", "--micropython", str(path)]) == 0
    assert rom.flash[0] == 0xE9 and board.read_files("/a") == {"/a/firmware/x": b"x"}


def test_files_that_are_no_image_for_a_dongle(tmp_path):
    with pytest.raises(UserError, match="cannot read"):
        image.load(tmp_path / "absent.bin")
    with pytest.raises(UserError, match="does not run on"):
        image.load(write_image(tmp_path, 2, 0x1000))
    with pytest.raises(UserError, match="lacks a bootloader"):
        image.load(write_image(tmp_path, 0, 0x4000))
    with pytest.raises(UserError, match="--erase"):
        image.install(image.load(write_image(tmp_path, 0, 0x1000, 2 << 20)), str(tmp_path / "port"), False)
    (tmp_path / "image.bin").write_bytes(b"UF2\n")
    with pytest.raises(UserError, match="not an ESP32 image"):
        image.load(tmp_path / "image.bin")
