"""`flash --micropython`: the real esptool, against a scripted bootloader on a pty."""

import hashlib
import os
import select
import struct
import threading
import zlib

import pytest
from esptool.loader import ESPLoader
from esptool.targets import CHIP_DEFS

from p1dongle import cli
from p1dongle.deploy import backup, flash, image, repl
from p1dongle.errors import UserError

COMMANDS = {number: name for name, number in ESPLoader.ESP_CMDS.items()}
FLASH_ID = 0x1640EF  # 4 MB
OLD = b"\x55"
FILES_AT = 0x200000
TABLE = backup.PARTITION.pack(b"\xaa\x50", 0, 0, 0x10000, FILES_AT - 0x10000, b"factory", 0).ljust(
    4096, b"\xff"
)


class Bootloader:
    """Enough of the ROM's serial protocol, and of esptool's stub, to read and write flash."""

    def __init__(self, chip):
        self.chip, self.flash = CHIP_DEFS[chip], bytearray(OLD * (4 << 20))
        self._stub = self._closed = False
        self._end, self._device = os.openpty()
        self.port = os.ttyname(self._device)
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()

    def close(self):
        self._closed = True
        self._thread.join()
        os.close(self._end)
        os.close(self._device)

    def _serve(self):
        unread = b""
        while not self._closed:
            if select.select([self._end], [], [], 0.02)[0]:
                *frames, unread = (unread + os.read(self._end, 1 << 16)).split(b"\xc0")
                for frame in frames:
                    frame = frame.replace(b"\xdb\xdc", b"\xc0").replace(b"\xdb\xdd", b"\xdb")
                    if len(frame) == 4:  # acknowledges a piece of a read
                        self._send_next_piece()
                    elif frame:
                        self._answer(frame[1], frame[8:])

    def _send(self, frame):
        data = b"\xc0" + frame.replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc") + b"\xc0"
        while data:
            data = data[os.write(self._end, data) :]

    def _send_next_piece(self):
        self._send(self._pieces.pop(0))

    def _answer(self, number, data):
        command, value, body, status = COMMANDS[number], 0, b"", b"\0\0"
        words = struct.unpack_from("<4I", data + bytes(16))
        if command == "SYNC":
            value = 1
        elif command == "READ_REG":
            registers = {ESPLoader.CHIP_DETECT_MAGIC_REG_ADDR: self.chip.MAGIC_VALUE or 0}
            value = (registers | {self.chip.SPI_REG_BASE + self.chip.SPI_W0_OFFS: FLASH_ID}).get(words[0], 0)
        elif command == "GET_SECURITY_INFO" and self.chip.USES_MAGIC_VALUE:
            status = b"\1\5"  # the first ESP32 does not know it
        elif command == "GET_SECURITY_INFO":
            body = bytes(12) + struct.pack("<II", self.chip.IMAGE_CHIP_ID, 0)
        elif command == "ERASE_FLASH":
            self.flash[:] = b"\xff" * len(self.flash)
        elif command == "FLASH_DEFL_BEGIN":
            self._at, self._inflater = words[3], zlib.decompressobj()
        elif command == "FLASH_DEFL_DATA":
            plain = self._inflater.decompress(data[16:])
            self.flash[self._at : self._at + len(plain)] = plain
            self._at += len(plain)
        elif command == "SPI_FLASH_MD5":
            body = hashlib.md5(self.flash[words[0] : words[0] + words[1]]).digest()
        body += status if self._stub else status + b"\0\0"
        for _ in range(8 if command == "SYNC" else 1):
            self._send(struct.pack("<BBHI", 1, number, len(body), value) + body)
        if command == "READ_FLASH":
            data = bytes(self.flash[words[0] : words[0] + words[1]])
            self._pieces = [data[at : at + 4096] for at in range(0, len(data), 4096)]
            self._pieces.append(hashlib.md5(data).digest())
            self._send_next_piece()
        if command == "MEM_END":
            self._stub = True
            self._send(b"OHAI")


@pytest.fixture
def bootloader():
    made = []
    yield lambda chip: made.append(Bootloader(chip)) or made[-1]
    for one in made:
        one.close()


def write_image(folder, chip_id, offset, size=0x10000):
    """Laid out as MicroPython's: a bootloader with one segment, and the partition table at 0x8000."""
    head = struct.pack("<BBBBI4xH9xB", 0xE9, 1, 2, 0x20, 0, chip_id, 0) + struct.pack("<II", 0x3FFF0000, 4)
    data = ((head + bytes(15) + b"\xef").ljust(0x8000 - offset, b"\xff") + TABLE).ljust(size, b"m")
    (folder / "image.bin").write_bytes(data)
    return folder / "image.bin"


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
    assert "has an ESP32-S3, but the image is for an ESP32-C3" in capsys.readouterr().err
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
