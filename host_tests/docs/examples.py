"""The code blocks of the README and the manual."""

from typing import NamedTuple

from markdown_it import MarkdownIt

from host_tests.support.system import ROOT


class Example(NamedTuple):
    page: str
    line: int
    language: str
    text: str

    def __str__(self):
        return f"{self.page}:{self.line}"

    def is_in(self, page, language, words):
        """`*` is any page or language."""
        return page in ("*", self.page) and language in ("*", self.language) and words in self.text


EXAMPLES = [
    Example(page.name, token.map[0] + 1, token.info.strip(), token.content)
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    for token in MarkdownIt().parse(page.read_text("utf-8"))
    if token.type in ("fence", "code_block")
]


def text_of(page, language, words):
    found = [example.text for example in EXAMPLES if example.is_in(page, language, words)]
    assert len(found) == 1, f"{page} should have one {language} block with {words!r}"
    return found[0]
