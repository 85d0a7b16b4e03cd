"""Packs the dashboard into one file, and each of its languages into another."""

import base64
import gzip
import hashlib
import json
import re
import string
from pathlib import Path

from p1dongle.errors import UserError

_LINKED = re.compile(r'(?:<link rel="stylesheet" href="[^"]+">\n?)+|(?:<script src="[^"]+"></script>\n?)+')
_KEYS = 60_466_169  # a prime, and five digits in base 36
_IDLE = re.compile(r"^ *(?://.*\n|/\*(?s:.*?)\*/\n|\n)?", re.MULTILINE)  # indents, and lines without code
_INCLUDED = re.compile(r"<!-- include (\S+) -->")


def pack_page(page: Path) -> bytes:
    """The page with its views, style sheets and scripts inside it.

    The word INLINE_HASHES becomes their hashes, for the page's content security policy.
    """
    hashes = []

    def inline(links: re.Match[str]) -> str:
        """Neighbours become one element, because a hash does not compress."""
        tag = "script" if links[0].startswith("<script") else "style"
        names = re.findall(r'(?:href|src)="([^"]+)"', links[0])
        body = "".join(_IDLE.sub("", (page.parent / name).read_text("utf-8")) for name in names)
        hashes.append(f"'sha256-{base64.b64encode(hashlib.sha256(body.encode()).digest()).decode()}'")
        return f"<{tag}>{body}</{tag}>"

    html = _INCLUDED.sub(lambda view: (page.parent / view[1]).read_text("utf-8"), page.read_text("utf-8"))
    return _gzip(_LINKED.sub(inline, html).replace("INLINE_HASHES", " ".join(hashes)))


def pack_language(file: Path) -> bytes:
    """All of a language's `phrases` by their keys, and the `patterns` of the dongle's sentences that vary."""
    sections = json.loads(file.read_text("utf-8"))
    texts = {english: text for section in sections.values() for english, text in section.items()}
    phrases = {_phrase_key(english): text for english, text in texts.items()}
    if len(phrases) < len(texts):
        raise UserError(f"two phrases in {file.name} have the same key; reword the new one")
    patterns = sorted((english for english in sections["dongle"] if "{" in english), key=len, reverse=True)
    packed = {"phrases": phrases, "patterns": patterns}
    return _gzip(json.dumps(packed, ensure_ascii=False, separators=(",", ":")))


def _phrase_key(english: str) -> str:
    """As `phraseKey` in language.js. With the English text as its key, a file would be half as large again."""
    key, digits = 0, ""
    for letter in english:
        key = (key * 131 + ord(letter)) % _KEYS
    while key:
        key, digit = divmod(key, 36)
        digits = (string.digits + string.ascii_lowercase)[digit] + digits
    return digits


def _gzip(text: str) -> bytes:
    """The same bytes every time, and on every system."""
    packed = gzip.compress(text.encode(), mtime=0)
    return packed[:9] + b"\xff" + packed[10:]  # byte 9 names the operating system
