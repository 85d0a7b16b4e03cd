"""Makes one text of the dashboard's sources, and one of its admin views' scripts."""

import base64
import hashlib
import re
from pathlib import Path

_LINKED = re.compile(r'(?:<link rel="stylesheet" href="[^"]+">\n?)+|(?:<script src="[^"]+"></script>\n?)+')
_ADMIN_SCRIPTS = re.compile(r'(?:<script src="scripts/admin/[^"]+"></script>\n?)+')
_IDLE = re.compile(r"^ *(?://.*\n|/\*(?s:.*?)\*/\n|\n)?", re.MULTILINE)  # indents, and lines without code
_IDLE_MARKUP = re.compile(r"^ *(?:<!--.*-->\n)?", re.MULTILINE)
_INCLUDED = re.compile(r"<!-- include (\S+) -->")


def whole_page(page: Path) -> str:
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
    return html.replace("INLINE_HASHES", " ".join(f"'sha256-{digest}'" for digest in hashes))


def admin_script(page: Path) -> str:
    (links,) = _ADMIN_SCRIPTS.findall(page.read_text("utf-8"))
    return _joined(page, links)


def _joined(page: Path, links: str) -> str:
    """Files that are linked one after another become one, because each one's hash would not compress."""
    names = re.findall(r'(?:href|src)="([^"]+)"', links)
    return "".join(_IDLE.sub("", (page.parent / name).read_text("utf-8")) for name in names)
