"""Puts the firmware's modules and the flattened ones in one file. firmware/archive.py has its format."""

import struct
from zlib import crc32

from p1dongle.errors import UserError

PACKAGE = "firmware"
FIRST = f"{PACKAGE}/__init__.mpy"  # it holds the reader
BUCKETS = 512
BUCKET = struct.Struct("<II")
FOLDER = 1


def archive_modules(files: dict[str, bytes]) -> dict[str, bytes]:
    inside = [path for path in files if path.startswith(PACKAGE) and path.endswith(".mpy") and path != FIRST]
    starts, body = {}, b""
    for path in inside:
        name = path.removeprefix(PACKAGE)
        starts[name], body = BUCKETS * BUCKET.size + len(body), body + files[path]
        starts[name.rpartition("/")[0]] = FOLDER
    sums = {crc32(name.encode()): start for name, start in starts.items()}
    if len(sums) < len(starts) or len(sums) >= BUCKETS:
        raise UserError("the firmware has too many modules, or two whose paths have the same CRC")
    table = [bytes(BUCKET.size)] * BUCKETS
    for checksum, start in sums.items():
        bucket = checksum
        while any(table[bucket % BUCKETS]):
            bucket += 1
        table[bucket % BUCKETS] = BUCKET.pack(checksum, start)
    loose = {path: data for path, data in files.items() if path not in inside}
    return loose | {f"{PACKAGE}/modules.bin": b"".join(table) + body}
