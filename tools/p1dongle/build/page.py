"""Packs the dashboard, the script of its admin views, and each of its languages into a file each."""

import base64
import gzip
import hashlib
import json
import re
import string
from pathlib import Path

from p1dongle.errors import UserError

_LINKED = re.compile(r'(?:<link rel="stylesheet" href="[^"]+">\n?)+|(?:<script src="[^"]+"></script>\n?)+')
_ADMIN_SCRIPTS = re.compile(r'(?:<script src="scripts/admin/[^"]+"></script>\n?)+')
_KEYS = 60_466_169  # a prime, and five digits in base 36
_IDLE = re.compile(r"^ *(?://.*\n|/\*(?s:.*?)\*/\n|\n)?", re.MULTILINE)  # indents, and lines without code
_IDLE_MARKUP = re.compile(r"^ *(?:<!--.*-->\n)?", re.MULTILINE)
_INCLUDED = re.compile(r"<!-- include (\S+) -->")


def pack_page(page: Path) -> bytes:
    """The page with its views, style sheets and scripts inside it, except for the admin views' scripts.

    The word INLINE_HASHES becomes the hashes of all of them, for the page's content security policy.
    """
    html = _INCLUDED.sub(lambda view: (page.parent / view[1]).read_text("utf-8"), page.read_text("utf-8"))
    html = _IDLE_MARKUP.sub("", html)
    bodies = [_joined(page, links) for links in _ADMIN_SCRIPTS.findall(html)]

    def inline(links: re.Match[str]) -> str:
        tag = "script" if links[0].startswith("<script") else "style"
        bodies.append(_joined(page, links[0]))
        return f"<{tag}>{bodies[-1]}</{tag}>"

    html = _LINKED.sub(inline, _ADMIN_SCRIPTS.sub("", html))
    hashes = (base64.b64encode(hashlib.sha256(body.encode()).digest()).decode() for body in bodies)
    return _gzip(html.replace("INLINE_HASHES", " ".join(f"'sha256-{digest}'" for digest in hashes)))


def pack_admin_script(page: Path) -> bytes:
    (links,) = _ADMIN_SCRIPTS.findall(page.read_text("utf-8"))
    return _gzip(_joined(page, links))


def _joined(page: Path, links: str) -> str:
    """Files that are linked one after another become one, because each one's hash would not compress."""
    names = re.findall(r'(?:href|src)="([^"]+)"', links)
    return "".join(_IDLE.sub("", (page.parent / name).read_text("utf-8")) for name in names)


def pack_language(file: Path) -> bytes:
    """All of a language's `phrases` by their keys, and the `patterns` of the dongle's sentences that vary."""
    sections = json.loads(file.read_text("utf-8"))
    texts = {english: text for section in sections.values() for english, text in section.items()}
    phrases = {_phrase_key(english): text for english, text in texts.items()}
    if len(phrases) < len(texts):
        raise UserError(f"two phrases in {file.name} have the same key; reword the new one")
    patterns = [english for english in sections.get("dongle", ()) if "{" in english]
    packed = {"phrases": phrases, "patterns": sorted(patterns, key=len, reverse=True)}
    return _gzip(json.dumps(packed, ensure_ascii=False, separators=(",", ":")))


def _phrase_key(english: str) -> str:
    """As `phraseKey` in language.js. With English keys, a file would be half as large again."""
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
