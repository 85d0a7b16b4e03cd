"""Turns a capture, however it was saved, back into the bytes that were on the wire."""

import base64
import codecs
import gzip
import io
import re
import zlib

from p1dongle.decode import hexdump
from p1dongle.decode.mend import OBJECT, TERMINAL_CODE, mend
from p1dongle.errors import UserError

MAX_CAPTURE = 256 << 20  # bytes; a saved capture is held in memory

_SAMPLE = 4096
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark starts the same
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_OTHER_FILES = {b"PK\3\4": "a zip archive or an office document", b"%PDF": "a PDF", b"{\\rtf": "rich text"}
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
    text = _as_text(saved)
    sample = text[:_SAMPLE]
    if sum(character.isprintable() or character.isspace() for character in sample) > 0.95 * len(sample):
        text = _from_notation(text)
    if has_parity(text[:_SAMPLE].encode("latin-1")):
        text = text.encode("latin-1").translate(_WITHOUT_PARITY).decode()
    return mend(text).encode("latin-1") if OBJECT.search(text) else _with_flags(text.encode("latin-1"))


def is_notation(start: bytes) -> bool:
    """Whether input that starts like this is a saved form, and so cannot be decoded as it comes."""
    try:
        return wire_bytes(start) not in (start, start + b"\r\n")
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


def _as_text(saved: bytes) -> str:
    """A character for each byte of the wire, as Latin-1 has it."""
    encoding = next((name for mark, name in _MARKS if saved.startswith(mark)), None)
    sample = saved[:_SAMPLE]
    for name, zeros, letters in (
        ("utf-16-le", sample[1::2], sample[::2]),
        ("utf-16-be", sample[::2], sample[1::2]),
    ):
        if not encoding and zeros.count(0) > 0.9 * len(zeros) and letters.count(0) < 0.1 * len(letters):
            encoding = name
    if not encoding and ("\xff\xff".encode() in saved or "\xa0\n".encode() in saved.replace(b"\r", b"")):
        encoding = "utf-8"  # by an editor, from filler bytes or a web page's spaces
    if encoding == "utf-8-sig":
        saved = saved.replace(codecs.BOM_UTF8, b"")  # files that were joined have one each
    try:
        text = saved.decode(encoding or "latin-1", "strict" if "8" in (encoding or "") else "replace")
    except UnicodeDecodeError:  # raw bytes after all
        return saved.decode("latin-1")
    return text.replace("\ufeff", "").encode("latin-1", "replace").decode("latin-1")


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
