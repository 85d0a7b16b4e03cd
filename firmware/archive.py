"""Lets `import` find the firmware's modules in one file. The build puts this before all other code.

Every file takes a whole 4 KB block of flash, so two versions in loose modules would not fit beside the data.

modules.bin opens with a hash table of 512 buckets. Each has the CRC-32 of a path and where that module
starts, or 1 for a folder. A path whose bucket is taken has the next. The page and the tables stay loose.
"""

import os
import struct
import sys
from binascii import crc32

import vfs
from micropython import const

if False:  # types only
    from typing import Any

_BUCKETS = const(512)
_BUCKET_BYTES = const(8)
_FOLDER = const(1)
_NO_SUCH_FILE = const(2)
_A_FOLDER, _A_FILE = (0x4000,) * 10, (0x8000,) * 10  # `import` looks only at the mode


class Archive:
    chosen = ""  # the path that "/m.mpy" stands for
    _error: "BaseException | None" = None

    def __init__(self, folder: str) -> None:
        self._folder = folder
        self._table: "Any" = None

    def _find(self, path: str) -> int:
        self._table = self._table or open(self._folder + "/modules.bin", "rb")
        wanted = bucket = crc32((Archive.chosen if path == "/m.mpy" else path).encode())
        while True:
            self._table.seek(bucket % _BUCKETS * _BUCKET_BYTES)
            found, start = struct.unpack("<II", self._table.read(_BUCKET_BYTES))
            if found == wanted or not start:
                return start
            bucket += 1

    def mount(self, readonly: bool, mkfs: bool) -> None:
        pass

    def stat(self, path: str) -> tuple:
        """`import` takes any exception here for a missing file, even a Ctrl-C. So `open` has to raise it."""
        try:
            return _A_FILE if self._error else self._stat(path)
        except (KeyboardInterrupt, MemoryError) as error:
            self._error = error
            return _A_FILE

    def _stat(self, path: str) -> tuple:
        if start := self._find(path):
            return _A_FOLDER if start == _FOLDER else _A_FILE
        if "." not in path or path.endswith("py"):
            raise OSError(_NO_SUCH_FILE)
        return os.stat(self._folder + path)

    def open(self, path: str, mode: str) -> object:
        """The loader stops at a module's end by itself."""
        if error := self._error:
            self._error = None
            raise error
        start = self._find(path)
        if not start:
            return open(self._folder + path, mode)
        # With a second handle, MicroPython 1.29 would count the file's blocks twice as in use.
        file, self._table = self._table, None
        file.seek(start)
        return file


def import_module(name: str) -> None:
    """`import` keeps each path that it has seen for good, so all modules with a short name share one."""
    if not name[1:].isdigit():
        __import__(name)
        return
    Archive.chosen = "/%s.mpy" % name
    sys.modules.pop("m", None)  # if this is called while another one loads
    sys.modules[name] = __import__("m")
    sys.modules.pop("m", None)


if __name__ == "firmware":  # a plain build has no archive, and leaves this file by itself
    vfs.mount(Archive(__file__.rpartition("/")[0]), "/f")
    __path__ = "/f"
    sys.path.insert(0, __path__)  # for the modules that the build has given short names
