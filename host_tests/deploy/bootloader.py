"""A scripted bootloader on a pty, for the real esptool, and images to give it."""

import hashlib
import os
import select
import struct
import threading
import zlib

from esptool.loader import ESPLoader
from esptool.targets import CHIP_DEFS

from p1dongle.deploy import backup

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
        self._pieces = []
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
                    if len(frame) == 4 and self._pieces:  # acknowledges a piece of a read
                        self._send_next_piece()
                    elif frame[:1] == b"\0":  # a command, and not a knock at the REPL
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


def write_image(folder, chip_id, offset, size=0x10000):
    """Laid out as MicroPython's: a bootloader with one segment, and the partition table at 0x8000."""
    head = struct.pack("<BBBBI4xH9xB", 0xE9, 1, 2, 0x20, 0, chip_id, 0) + struct.pack("<II", 0x3FFF0000, 4)
    data = ((head + bytes(15) + b"\xef").ljust(0x8000 - offset, b"\xff") + TABLE).ljust(size, b"m")
    (folder / "image.bin").write_bytes(data)
    return folder / "image.bin"
