"""Turns a capture, however it was saved, back into the bytes that were on the wire."""

import base64
import gzip
import io
import re
import zlib

import chardet

from p1dongle.decode import hexdump
from p1dongle.decode.mend import OBJECT, TERMINAL_CODE, mend
from p1dongle.errors import UserError

MAX_CAPTURE = 256 << 20  # bytes; a saved capture is held in memory

_SAMPLE = 4096
_WITH_BOM = ("utf-8-sig", "utf-16", "utf-32")
_ENCODINGS = (*_WITH_BOM, "utf-8", "utf-16-le", "utf-16-be", "latin-1")
_OTHER_FILES = {b"PK\3\4": "a zip archive or an office document", b"%PDF": "a PDF", b"{\\rtf": "rich text"}
_VALUE = re.compile(r"\.\d+(?:\*\d+)? ?\(")  # after a code, be it a readout's short one
_READOUT = re.compile(r"\n[ \t]*\x02\w+\.[\w.*]+\(")  # STX, and a code that may be a short one
_ESCAPE = re.compile(r"\\(x[0-9a-fA-F]{2}|u00[0-9a-fA-F]{2}|[rnt\\/'\"])")
_CONTROLS = {"r": "\r", "n": "\n", "t": "\t"}
_QUOTED = re.compile(r"""\bb(['"])((?:[^\\\n]|\\.)*?)\1""")
_SPELLED_LINE_END = re.compile(r"(?:\^M\$?|<CR>(?:<LF>)?|\[CR\](?:\[LF\])?)(?:\r?\n)?")
_BASE64 = re.compile(r"[A-Za-z0-9+/]+={0,2}")
_WITHOUT_PARITY = bytes(range(128)) * 2
_HDLC_TYPE = 0xA  # the first four bits after the flag
_HDLC_LENGTH = 0x7FF


def wire_bytes(saved: bytes) -> bytes:
    for mark, kind in _OTHER_FILES.items():
        if saved.startswith(mark):
            raise UserError(f"this is {kind}; save the capture as plain text or raw bytes")
    if saved.startswith(b"\x1f\x8b\x08"):
        saved = _unzip(saved)
    text = _from_text(saved.decode(_find_encoding(saved), "replace")) or saved.decode("latin-1")
    data = text.encode("latin-1", "replace")
    if has_parity(data[:_SAMPLE]):
        data = data.translate(_WITHOUT_PARITY)
        text = data.decode()
    if OBJECT.search(text) or _READOUT.search(text):
        return mend(text).encode("latin-1", "replace")
    return _with_flags(data)


def is_notation(start: bytes) -> bool:
    """Whether input that starts like this is a saved form, and so cannot be decoded as it comes."""
    try:
        return _find_encoding(start) in _WITH_BOM or wire_bytes(start) not in (start, start + b"\r\n")
    except UserError:
        return True


def has_parity(data: bytes) -> bool:
    """Whether these are the 7E1 characters of a telegram, received as 8N1."""
    return b"\x8d\n" in data and sum(byte.bit_count() % 2 for byte in data) < 0.05 * len(data)


def _with_flags(data: bytes) -> bytes:
    """Loggers print HDLC frames without the flags around them. Their lengths must add up to the whole."""
    frames = []
    at = 0
    while at < len(data) and data[at] >> 4 == _HDLC_TYPE:
        length = max(int.from_bytes(data[at : at + 2], "big") & _HDLC_LENGTH, 2)
        frames.append(b"~" + data[at : at + length] + b"~")
        at += length
    return b"".join(frames) if at == len(data) else data


def _unzip(saved: bytes) -> bytes:
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(saved)).read(MAX_CAPTURE + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise UserError(f"the gzip file is damaged: {error}") from error
    if len(data) > MAX_CAPTURE:
        raise UserError(f"the capture unpacks to over {MAX_CAPTURE >> 20} MB; pipe it in through zcat")
    return data


def _find_encoding(saved: bytes) -> str:
    """Binary data has none, and Latin-1 gives a character for each of its bytes."""
    found = chardet.detect(
        saved,
        include_encodings=_ENCODINGS,
        no_match_encoding="latin-1",
        max_bytes=MAX_CAPTURE,
        compat_names=False,
    )
    return found["encoding"] or "latin-1"


def _from_text(text: str) -> str | None:
    """The telegrams or the dump in a text, a character for each byte of the wire. None if it has neither."""
    text = text.replace("\ufeff", "")  # files that were joined have a BOM each
    sample = text[:_SAMPLE]
    printable = sum(character.isprintable() or character.isspace() for character in sample)
    undone = _from_notation(text) if printable > 0.95 * len(sample) else text
    return undone if undone != text or _VALUE.search(text) else None


def _from_notation(text: str) -> str:
    """Undo a hex dump, base64, or a string with its line ends spelled out."""
    plain = re.sub(TERMINAL_CODE, "", text).replace("\xc2\xa0", " ")  # a web page's space, in UTF-8
    lines = [line for line in re.split(r"[\r\n]", plain) if line.strip()]
    quoted = "".join(found[2] for found in _QUOTED.finditer(text))  # Python's b'...'
    data = hexdump.from_columns(lines)
    if data is None and OBJECT.search(text):
        if ")\\r\\n" in text or ")\\n" in text:
            text = _ESCAPE.sub(_unescape, quoted or re.sub(r"(?<=\\n)\r?\n", "", text))
        return _SPELLED_LINE_END.sub("\r\n", text)
    if data is None and "\\x" in quoted:
        return _ESCAPE.sub(_unescape, quoted)
    data = data or hexdump.from_list(lines) or _from_base64("".join(plain.split()))
    return text if data is None else data.decode("latin-1")


def _from_base64(text: str) -> bytes | None:
    """Messages that were encoded one by one have padding between them."""
    parts = _BASE64.findall(text)
    if len(text) < 40 or "".join(parts) != text or any(len(part) % 4 for part in parts):
        return None
    return b"".join(map(base64.b64decode, parts))


def _unescape(found: re.Match[str]) -> str:
    escape = found[1]
    return chr(int(escape[1:], 16)) if len(escape) > 1 else _CONTROLS.get(escape, escape)
