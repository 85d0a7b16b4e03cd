"""Every phrase of the page and every setting's label is in every language's file, and none is left over.

The files' other sections are checked by test_dongle_sentences.py.
"""

import json
import re
import zlib
from html.parser import HTMLParser

import pytest

from host_tests.firmware.web.test_dongle_sentences import LANGUAGES, PLACEHOLDER, sections
from host_tests.support.system import ROOT

WEB = ROOT / "firmware" / "web"
MARKED = re.compile(r'\b(?:t|phrase)\(\s*("(?:[^"\\]|\\.)*")')


class SpokenText(HTMLParser):
    """Finds what `translateWithin` in language.js does."""

    def __init__(self, html):
        super().__init__()
        self.found, self.silent_tag = set(), None
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        if not self.silent_tag and (tag in ("script", "style", "code") or ("translate", "no") in attributes):
            self.silent_tag = tag
        for name, value in attributes:
            if name in ("aria-label", "placeholder", "title"):
                self.handle_data(value)

    def handle_endtag(self, tag):
        if tag == self.silent_tag:
            self.silent_tag = None

    def handle_data(self, text):
        if not self.silent_tag and any(letter.isalpha() for letter in text):
            self.found.add(" ".join(text.split()))


def phrases_in_script(script):
    return {json.loads(quoted) for quoted in MARKED.findall(script)}


def phrases_of_the_page():
    found = set()
    for path in WEB.rglob("*.html"):
        found |= SpokenText(path.read_text()).found
    for path in WEB.rglob("*.js"):
        if path.name != "language.js":
            found |= phrases_in_script(path.read_text())
    return found


def setting_rows():
    table = (ROOT / "firmware" / "settings" / "table.jsonl").read_text("utf-8")
    return [json.loads(row) for row in table.splitlines()]


def translations(language):
    return {english: text for section in sections(language).values() for english, text in section.items()}


def test_phrases_are_found_in_markup_and_in_scripts():
    html = '<p title="Tip">One\n two <code>x</code><b translate="no">kWh</b> 3</p>'
    assert SpokenText(html).found == {"Tip", "One two"}
    assert phrases_in_script('t("A \\"b\\"", {}); split("c"); [phrase("d")]') == {'A "b"', "d"}


def test_the_page_offers_each_language_that_has_a_file():
    offered = re.search(r"LANGUAGES = \{(.*)\}", (WEB / "scripts" / "language.js").read_text())[1]
    assert sorted(re.findall(r"(\w+):", offered)) == sorted([*LANGUAGES, "en"])
    assert sorted(path.stem for path in (WEB / "languages").iterdir()) == LANGUAGES


@pytest.mark.parametrize("language", LANGUAGES)
def test_no_phrase_is_missing_or_left_over(language):
    own = sections(language)
    assert list(own) == ["page", "settings", "dongle", "fields", "choices"]
    page = phrases_of_the_page()
    labels = {row[4] for row in setting_rows()} - page  # a key is in one section only
    for name, wanted in ("page", page), ("settings", labels):
        assert sorted(wanted - set(own[name])) == [], f"missing under {name}"
        assert sorted(set(own[name]) - wanted) == [], f"left over under {name}"
        for english, text in own[name].items():
            assert text.strip(), english
            assert set(PLACEHOLDER.findall(text)) == set(PLACEHOLDER.findall(english)), english


def test_each_language_is_one_whole_gzip_stream_with_all_its_texts(online):
    device = online(speed=5)
    for language in LANGUAGES:
        stream = zlib.decompressobj(wbits=31)  # as a browser, it reads only one
        answer = json.loads(stream.decompress(device.get(f"/languages/{language}.json").body))
        assert stream.eof and not stream.unused_data
        assert sorted(answer["texts"]) == sorted(translations(language).values())


def test_a_phrase_that_a_language_lacks_stays_english(online, browse):
    page = browse(online(speed=5).url)
    keys = page.evaluate('["Settings", "History"].map(phraseKey).join(" ")')
    answer = {"keys": keys, "patterns": [], "texts": [None, "Verloop"]}
    page.route("**/languages/nl.json", lambda route: route.fulfill(json=answer))
    page.get_by_label("Language").select_option("Nederlands")
    page.get_by_role("link", name="Verloop").wait_for()
    assert page.locator("nav [href='#settings']").inner_text() == "Settings"


def test_a_language_is_fetched_only_when_it_is_wanted(online, browse):
    one = online(speed=5)
    page = browse(one.url, locale="nb-NO")
    page.get_by_role("link", name="Innstillinger").wait_for()
    fetched = "performance.getEntries().map((entry) => entry.name).filter((name) => /languages/.test(name))"
    assert page.evaluate(fetched) == [one.url + "/languages/no.json"]
    page.get_by_label("Språk").select_option("English")
    page.locator("#state", has_text="Live").wait_for()
    assert page.evaluate(fetched) == []
    assert page.evaluate('number("4.820")') == "4,820"  # numbers stay the browser's
    assert one.get("/languages/xx.json").status == one.get("/languages/../page.html").status == 404
