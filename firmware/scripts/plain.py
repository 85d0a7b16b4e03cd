"""Turns a script's values into JSON or bytes."""

import json
import math

if False:  # types only
    from typing import Any


def to_json(value: "Any") -> str:
    _check(value)
    return json.dumps(value)


def _check(value: "Any") -> None:
    """MicroPython would write anything, as text that is no JSON or that reads back as something else."""
    kind = type(value)
    if kind is dict and not all(type(key) is str for key in value):
        raise TypeError("the keys in JSON must be texts")
    if kind in (dict, list, tuple):
        for item in value.values() if kind is dict else value:
            _check(item)
    elif not (value is None or kind in (bool, int, str) or kind is float and math.isfinite(value)):
        raise TypeError("JSON cannot hold this " + kind.__name__)


def as_bytes(payload: "Any") -> bytes:
    if isinstance(payload, (bytes, bytearray)):
        return bytes(payload)
    return (payload if isinstance(payload, str) else to_json(payload)).encode()
