"""Packs the dashboard into one file, and each of its languages into another."""

import base64
import gzip
import hashlib
import json
import re
from pathlib import Path

_LINKED = re.compile(r'<link rel="stylesheet" href="([^"]+)"\s*/?>|<script src="([^"]+)"></script>')
_IDLE = re.compile(r"^ *(?://.*\n|/\*(?s:.*?)\*/\n|\n)?", re.MULTILINE)  # indents, and lines without code
_INCLUDED = re.compile(r"<!-- include (\S+) -->")


def pack_page(page: Path) -> bytes:
    """The page with its views, style sheets and scripts inside it.

    The word INLINE_HASHES becomes their hashes, for the page's content security policy.
    """
    hashes = []

    def inline(link: re.Match[str]) -> str:
        tag, body = "style" if link[1] else "script", (page.parent / (link[1] or link[2])).read_text("utf-8")
        body = _IDLE.sub("", body)
        hashes.append(f"'sha256-{base64.b64encode(hashlib.sha256(body.encode()).digest()).decode()}'")
        return f"<{tag}>{body}</{tag}>"

    html = _INCLUDED.sub(lambda view: (page.parent / view[1]).read_text("utf-8"), page.read_text("utf-8"))
    return _gzip(_LINKED.sub(inline, html).replace("INLINE_HASHES", " ".join(hashes)))


def pack_language(file: Path) -> bytes:
    """A language's phrases as one object. Its sections are only for whoever edits the file."""
    phrases: dict[str, str] = {}
    for section in json.loads(file.read_text("utf-8")).values():
        phrases |= section
    return _gzip(json.dumps(phrases, ensure_ascii=False, separators=(",", ":")))


def _gzip(text: str) -> bytes:
    """The same bytes every time, and on every system."""
    packed = gzip.compress(text.encode(), mtime=0)
    return packed[:9] + b"\xff" + packed[10:]  # byte 9 names the operating system
