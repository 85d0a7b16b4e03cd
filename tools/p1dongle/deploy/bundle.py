"""The file that an update sends. firmware/update/receive.py reads it, and docs/update.md has the format."""

import hashlib
import struct
from collections.abc import Mapping
from pathlib import PurePosixPath

from p1dongle import build

CHIPS = {"esp32": "xtensawin", "esp32c3": "rv32imc", "esp32s3": "xtensawin"}
FORMAT = 1
HEADER = struct.Struct("<4sBHHHI")
ENTRY = struct.Struct("<BI")

BLOCK = 4096
BLOCK_LINKS = 8  # bytes; littlefs's average in each block of a file but the first
LARGEST_INLINE = 128  # bytes; a smaller file lives in its folder's blocks
FILES_PER_PAIR = 32  # a folder takes a pair of blocks, and another as it outgrows half of one


def pack(files: Mapping[str, bytes], arch: str | None) -> bytes:
    body = b"".join(
        ENTRY.pack(len(name.encode()), len(data)) + name.encode() + data
        for name, data in sorted(files.items())
    )
    mpy = build.MPY_VERSION
    if arch:
        mpy |= build.MPY_SUB_VERSION << 8 | build.ARCHITECTURES.index(arch) << 10
    size = HEADER.size + len(body) + hashlib.sha256().digest_size
    signed = HEADER.pack(b"P1DB", FORMAT, mpy, len(files), blocks(files), size) + body
    return signed + hashlib.sha256(signed).digest()


def folders(files: Mapping[str, bytes]) -> list[str]:
    """Each comes before those inside it. The top one is "."."""
    return sorted({str(parent) for name in files for parent in PurePosixPath(name).parents})


def blocks(files: Mapping[str, bytes]) -> int:
    """What a slot takes of littlefs, rounded up."""
    sizes = [len(data) for data in files.values() if len(data) > LARGEST_INLINE]
    contents = sum(-((BLOCK_LINKS - size) // (BLOCK - BLOCK_LINKS)) for size in sizes)
    return contents + 2 * (len(folders(files)) + len(files) // FILES_PER_PAIR)
