"""Puts the page, its admin script and its languages in one file. firmware/web/public.py has its format."""

import hashlib
import struct
import zlib
from pathlib import Path

import zopfli.zlib

from p1dongle.build.caching import cached
from p1dongle.build.languages import language_answers
from p1dongle.build.page import admin_script, whole_page

_GZIP_HEADER = b"\x1f\x8b\x08\0\0\0\0\0\0\xff"  # without a date or an operating system


def pack_web(folder: Path) -> bytes:
    page = folder / "page.html"
    answers = {"/": _gzip(whole_page(page)), "/admin.js": _gzip(admin_script(page))}
    start, rests = language_answers(folder / "languages")
    answers |= {f"/languages/{name}": _gzip(rest, start) for name, rest in rests.items()}
    return _archive(answers)


def _archive(answers: dict[str, list[bytes]]) -> bytes:
    """A part that several answers have is stored once."""
    index, body = "", b""
    for path, parts in answers.items():
        index += path
        for part in parts:
            if part not in body:
                body += part
            index += f" {body.index(part)} {len(part)}"
        index += "\n"
    return f"{index}\n".encode() + body


def _gzip(text: str, start: str = "") -> list[bytes]:
    """`start + text` as one gzip stream in two parts, of which the first does not depend on `text`."""
    whole = (start + text).encode()
    packer = zlib.compressobj(9, wbits=-zlib.MAX_WBITS)
    first = packer.compress(start.encode()) + packer.flush(
        zlib.Z_SYNC_FLUSH
    )  # ends on a byte, but not for good
    trailer = struct.pack("<II", zlib.crc32(whole), len(whole))
    return [_GZIP_HEADER + first, _deflate(text.encode()) + trailer]


def _deflate(data: bytes) -> bytes:
    """Zopfli packs 4% tighter than zlib, and takes its time."""
    wrapped = cached(f"zopfli/{hashlib.sha256(data).hexdigest()}", lambda: zopfli.zlib.compress(data))
    return wrapped[2:-4]  # without zlib's header and checksum
