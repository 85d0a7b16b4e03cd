"""Small JSON files in /data that a power cut leaves either old or new."""

import json
import os

from micropython import const

from firmware.runtime.log import explain, log

if False:  # types only
    from collections.abc import Iterator
    from typing import Any

FOLDER = "/data"
_LARGEST = const(12_000)  # bytes
_FILE = const(0x8000)
_FOLDER = const(0x4000)


def make_folder(path: str) -> None:
    try:
        os.stat(path)
    except OSError:
        os.mkdir(path)


def _path(name: str) -> str:
    return "%s/%s.json" % (FOLDER, name)


def load(name: str, default: "dict[str, Any]") -> "dict[str, Any]":
    """The file's object, if it has each member of `default`, and of that type unless it is None there."""
    path = _path(name)
    try:
        stored = _parse(path)
        if isinstance(stored, dict):
            for key, like in default.items():
                if key not in stored or like is not None and type(stored[key]) is not type(like):
                    break
            else:
                return stored
        # A hand edit, or another program's file. Keep the text, so that a typo can be found.
        log("storage", name + ".json is not as expected; kept as .bad")
        os.rename(path, path + ".bad")
    except OSError:
        pass
    return default


def _parse(path: str) -> "Any":
    with open(path) as file:
        try:
            return os.stat(path)[6] <= _LARGEST and json.load(file)
        except ValueError:
            return None


def save(name: str, value: "Any") -> bool:
    """False if the flash is full or failing; the old contents then stay."""
    draft = _path(name) + ".new"
    try:
        make_folder(FOLDER)
        with open(draft, "w") as file:
            json.dump(value, file)
        os.rename(draft, _path(name))  # atomic on littlefs
    except OSError as error:
        log("storage", "cannot save %s: %s" % (name, explain(error)))
        return False
    return True


def remove(name: str) -> None:
    try:
        os.remove(_path(name))
    except OSError:
        pass  # already gone


def numbered(folder: str, suffix: str) -> "Iterator[tuple[int, int]]":
    """The number and size of each file with a name such as "12" + suffix. Others are not ours."""
    try:
        for entry in os.ilistdir(folder):
            number = entry[0].partition(".")[0]
            if entry[1] == _FILE and number.isdigit() and number[0] != "0" and entry[0] == number + suffix:
                yield int(number), entry[-1]
    except OSError:
        pass  # no folder yet


def is_folder(path: str) -> bool:
    try:
        return bool(os.stat(path)[0] & _FOLDER)
    except OSError:
        return False


def removal(path: str) -> "Iterator[None]":
    """Removes a folder with all that is in it, if it is there. After each file, the caller can pause."""
    if is_folder(path):
        for name in os.listdir(path):
            if is_folder(path + "/" + name):
                yield from removal(path + "/" + name)
            else:
                os.remove(path + "/" + name)
            yield None
        os.rmdir(path)
