"""Puts the firmware's modules and the flattened ones in one file. firmware/archive.py has its format."""

import struct
from zlib import crc32

from p1dongle.errors import UserError

PACKAGE = "firmware"
FIRST = f"{PACKAGE}/__init__.mpy"  # it holds the reader
PLACES = 256
PLACE = struct.Struct("<II")
FOLDER = 1


def archive_modules(files: dict[str, bytes]) -> dict[str, bytes]:
    inside = [path for path in files if path.startswith(PACKAGE) and path.endswith(".mpy") and path != FIRST]
    starts, body = {}, b""
    for path in inside:
        name = path.removeprefix(PACKAGE)
        starts[name], body = PLACES * PLACE.size + len(body), body + files[path]
        starts[name.rpartition("/")[0]] = FOLDER
    sums = {crc32(name.encode()): start for name, start in starts.items()}
    if len(sums) < len(starts) or len(sums) >= PLACES:
        raise UserError("the firmware has too many modules, or two whose paths have the same CRC")
    table = [bytes(PLACE.size)] * PLACES
    for checksum, start in sums.items():
        place = checksum
        while any(table[place % PLACES]):
            place += 1
        table[place % PLACES] = PLACE.pack(checksum, start)
    loose = {path: data for path, data in files.items() if path not in inside}
    return loose | {f"{PACKAGE}/modules.bin": b"".join(table) + body}
