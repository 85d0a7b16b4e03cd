"""Makes the JSON that language.js fetches of the languages' sources."""

import json
import string
from pathlib import Path

from p1dongle.errors import UserError

_KEYS = 60_466_169  # a prime, and five digits in base 36


def language_answers(folder: Path) -> tuple[str, dict[str, str]]:
    """How every language's JSON starts, and the rest of each by its file's name.

    The start has the `keys` of all phrases, and the `patterns` of the dongle's sentences that vary.
    The rest has the `texts` in the order of those keys, with null for one that the language lacks.
    """
    languages, patterns = {}, set()
    for file in sorted(folder.glob("*.json")):
        sections = json.loads(file.read_text("utf-8"))
        languages[file.name] = {english: text for part in sections.values() for english, text in part.items()}
        patterns |= {english for english in sections.get("dongle", ()) if "{" in english}
    phrases = _by_key([english for texts in languages.values() for english in texts])
    longest_first = sorted(patterns, key=lambda english: (-len(english), english))
    start = f'{{"keys":{_json(" ".join(phrases))},"patterns":{_json(longest_first)},"texts":'
    return start, {
        name: _json([texts.get(english) for english in phrases.values()]) + "}"
        for name, texts in languages.items()
    }


def _by_key(phrases: list[str]) -> dict[str, str]:
    by_key: dict[str, str] = {}
    for english in phrases:
        if (other := by_key.setdefault(_phrase_key(english), english)) != english:
            raise UserError(f"the phrases {other!r} and {english!r} have the same key; reword the new one")
    return by_key


def _phrase_key(english: str) -> str:
    """As `phraseKey` in language.js. With English keys, an answer would be half as large again."""
    key, digits = 0, ""
    for letter in english:
        key = (key * 131 + ord(letter)) % _KEYS
    while key:
        key, digit = divmod(key, 36)
        digits = (string.digits + string.ascii_lowercase)[digit] + digits
    return digits


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))
