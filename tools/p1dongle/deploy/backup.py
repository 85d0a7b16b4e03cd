"""Tells other firmware from MicroPython by what is in the flash, and saves it before it is erased."""

import os
import shlex
import struct
import subprocess
import sys
from collections.abc import Callable
from datetime import datetime
from pathlib import Path

from p1dongle.errors import UserError

BLOCK = 0x1000
PARTITION_TABLE = 0x8000
PARTITION_MAGIC = b"\xaa\x50"
PARTITION = struct.Struct("<2sBBII16sI")  # magic, type, subtype, offset, size, label, flags
FILE_SYSTEM_LABELS = (b"vfs", b"ffat")
LITTLEFS_MAGIC = slice(8, 16)  # in either of its first two blocks

Read = Callable[[int, int], bytes]  # from an address, so many bytes


def file_system_start(table: bytes) -> int | None:
    """Where MicroPython keeps its files: in a partition for them, or else behind the last one."""
    ends = []
    for magic, _, _, offset, size, label, _ in PARTITION.iter_unpack(table[:BLOCK]):
        if magic != PARTITION_MAGIC:
            break
        if label.rstrip(b"\0") in FILE_SYSTEM_LABELS:
            return offset
        ends.append(offset + size)
    return max(ends, default=None)


def is_foreign(read: Read, files_at: int) -> bool:
    """Whether the flash holds anything but a MicroPython whose files are where the new one will look."""
    head, files = read(0, PARTITION_TABLE + BLOCK), read(files_at, 2 * BLOCK)
    laid_out_for = file_system_start(head[PARTITION_TABLE:])
    if b"littlefs" in (files[LITTLEFS_MAGIC], files[BLOCK:][LITTLEFS_MAGIC]):
        return laid_out_for not in (files_at, None)  # None: an earlier flash was cut short
    return not (_is_blank(files) and (_is_blank(head) or laid_out_for == files_at))


def _is_blank(data: bytes) -> bool:
    return not data.strip(b"\xff")


def default_path(chip: str) -> Path:
    return Path(f"{chip.lower().replace('-', '')}-backup-{datetime.now():%Y%m%d-%H%M%S}.bin")


def save(path: Path, read_all: Callable[[], bytes]) -> None:
    """Returns once the copy is on the disk. It may hold Wi-Fi passwords, so only its owner may read it."""
    advice = "Nothing was written to the board; choose another place with --backup FILE"
    try:
        file = open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600))
    except OSError as error:
        raise UserError(f"cannot make the backup {path}: {error.strerror}. {advice}") from None
    try:
        data = read_all()
        try:
            with file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise UserError(f"cannot write the backup {path}: {error.strerror}. {advice}") from None
    except BaseException:  # half a backup must not pass for a whole one
        file.close()
        path.unlink()
        raise


def way_back(path: Path, port: str) -> str:
    words = [sys.executable, "-m", "esptool", "--port", port, "write-flash", "0", str(path.resolve())]
    command = subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)
    return f"The board's old firmware is saved in {path}. To put it back, run:\n\n  {command}\n"
