"""Lets `import` find the firmware's modules in one file. The build puts this before all other code.

Every file takes a whole 4 KB block of flash, so two versions in loose modules would not fit beside the data.

modules.bin opens with a hash table of 256 places. Each has the CRC-32 of a path and where that module starts,
or 1 for a folder. A path whose place is taken has the next one. Other files, such as the page, stay loose.
"""

import os
import struct
import sys
from binascii import crc32

import vfs
from micropython import const

_PLACES = const(256)
_PLACE_BYTES = const(8)
_FOLDER = const(1)
_NO_SUCH_FILE = const(2)


class Archive:
    def __init__(self, folder: str) -> None:
        self._folder = folder
        self._table = open(folder + "/modules.bin", "rb")

    def _find(self, path: str) -> int:
        wanted = place = crc32(path.encode())
        while True:
            self._table.seek(place % _PLACES * _PLACE_BYTES)
            found, start = struct.unpack("<II", self._table.read(_PLACE_BYTES))
            if found == wanted or not start:
                return start
            place += 1

    def mount(self, readonly: bool, mkfs: bool) -> None:
        pass

    def stat(self, path: str) -> tuple:
        if start := self._find(path):
            return (0x4000 if start == _FOLDER else 0x8000,) * 10  # `import` looks only at the mode
        if "." not in path or path.endswith("py"):
            raise OSError(_NO_SUCH_FILE)
        return os.stat(self._folder + path)

    def open(self, path: str, mode: str) -> object:
        """The loader stops at a module's end by itself."""
        start = self._find(path)
        file = open(self._folder + ("/modules.bin" if start else path), mode)
        file.seek(start)
        return file


vfs.mount(Archive(__file__.rpartition("/")[0]), "/f")
__path__ = "/f"  # short, since each module's path stays in the heap
sys.path.insert(0, __path__)  # for the modules that the build has given short names
