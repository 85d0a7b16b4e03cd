"""Picks the id that tells two meters apart. Some put a model's name or an error where the id belongs."""

import re

_SERIAL_NUMBER = re.compile(r"\d\d\d\d\d")
_MODEL_OR_ERROR = r"[A-Za-z][A-Za-z]+[- ]?\d\d|[A-Z]\d\d\d|[Ee][Rr][Rr]"  # MA309M, ER23, E360, Error


def choose_id(candidates: "list[str]") -> "str | None":
    """The first with a serial number in it, or else the first that is not plainly something else."""
    candidates = [text for text in candidates if text.strip("0")]  # zeros stand in for an id that was not set
    for text in candidates:
        if _SERIAL_NUMBER.search(text):
            return text
    for text in candidates:
        if not re.match(_MODEL_OR_ERROR, text):
            return text
    return None
