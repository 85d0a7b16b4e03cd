"""Reads /data/provision.json, which `--set` writes, or its owner in whatever editor is at hand."""

import json
import os

from micropython import const

from firmware.runtime.log import log

if False:  # types only
    from typing import Any

_LARGEST = const(12_000)  # bytes


def read(path: str) -> "dict[str, Any]":
    """What it asks for, by dotted key. An unreadable file is set aside, so that a typo can be found."""
    try:
        if os.stat(path)[6] > _LARGEST:
            raise ValueError("it is over %d bytes long" % _LARGEST)
        with open(path, "rb") as file:
            wanted = _parse(_decode(file.read()))
        return dict(_flatten(wanted, ""))
    except (ValueError, MemoryError, RuntimeError) as error:  # the last two: brackets without end
        log("settings", "ignored provision.json, and kept it as provision.json.bad: %s" % error)
        os.rename(path, path + ".bad")
        return {}


def _decode(data: bytes) -> str:
    """Notepad may begin with a byte-order mark, and PowerShell writes UTF-16."""
    if data[:2] in (b"\xff\xfe", b"\xfe\xff"):
        order: "Any" = "little" if data[0] == 0xFF else "big"
        text = bytearray()
        for at in range(2, len(data), 2):
            code = int.from_bytes(data[at : at + 2], order)
            text.extend(bytes((code,)) if code < 128 else b"\\u%04x" % code)
        data = bytes(text)
    try:
        return data.decode().replace("\ufeff", "")
    except UnicodeError:
        raise ValueError("it is in an old encoding; save it as UTF-8")


def _parse(text: str) -> dict:
    try:
        wanted = json.loads(text)
    except ValueError:
        wanted = None
    if not isinstance(wanted, dict):
        raise ValueError('it must be JSON like {"wifi.ssid": "Home"}, with straight quotes and no comments')
    return wanted


def _flatten(members: dict, prefix: str) -> "Any":
    """{"wifi": {"ssid": …}} stands for wifi.ssid, and null for a setting that stays as it is."""
    from firmware.settings.escapes import join_halves

    for name, value in members.items():
        key = prefix + str(name).strip().lower()
        if isinstance(value, dict) and not prefix:
            yield from _flatten(value, key + ".")
        elif isinstance(value, str) and b"\xed" in value.encode():
            yield key, join_halves(value)
        elif value is not None:
            yield key, value
