"""Lists every object of a telegram, named or not, as `meterport.objects` describes."""

import re

from meterport.ascii.parser import find_line_end
from meterport.ascii.text import read_text
from meterport.fields import describe, find_meaning
from meterport.obis import parse_code
from meterport.objects import Number, format_code
from meterport.timestamps import if_set, parse_time, to_text

if False:  # types only
    from typing import Any

    from meterport.timestamps import Zone

    Listed = dict[str, Any]

_NUMBER = re.compile(r" *([-+]?)(\d*)\.?(\d*)([* ](.*))?$")
_MAX_NUMBER = 48  # characters; anything longer is text


def list_objects(telegram: bytes, zone: "Zone") -> "dict[str, Listed]":
    objects: dict[str, Listed] = {}
    at, end = telegram.find(b"\n") + 1, telegram.rfind(b"!")
    while 0 < at < end:
        start, at = at, find_line_end(telegram, at, end)
        line = telegram[start:at].replace(b"\r", b"").replace(b"\n", b"")
        parts = "".join(map(chr, line)).split("(")
        if len(parts) > 1:
            code = _normal_code(parts[0].strip(" \t\0\2"))
            groups = [part[: part.rfind(")")] if ")" in part else part for part in parts[1:]]
            found = _object(code, groups, zone)
            earlier = objects.get(code, {}).get("value")
            if isinstance(found["value"], Number) or not isinstance(earlier, Number):
                objects[code] = found  # of a repeated code, the last readable one counts
    return objects


def _normal_code(text: str) -> str:
    code = parse_code(text.encode())
    return format_code(code, 2) if code else text


def _is_code(text: str) -> bool:
    return "-" in text and parse_code(text.encode()) is not None


def _holds_text(code: bytes) -> bool:
    c, d = code[2:4]
    if c == 96 and d in (1, 13) or c == 0 and d == 2:  # an id, a message or the firmware's version
        return True
    return (c, d) != (0, 9) and describe(find_meaning(code)[0])[1] == "text"


def _object(code: str, groups: "list[str]", zone: "Zone") -> "Listed":
    numbers = parse_code(code.encode())
    if numbers and _holds_text(numbers):
        return {"value": read_text(bytes(map(ord, "(".join(groups))), numbers) or ""}
    if len(groups) == 1:
        return _value(groups[0], zone)
    if code.endswith(":24.3.0") and len(groups) > 2:
        groups = [groups[0], groups[-1] if "*" in groups[-1] else groups[-1] + "*" + groups[-2]]
    if len(groups) == 2 and not _is_code(groups[1]):
        for stamp, value in (groups, groups[::-1]):
            if _looks_like_time(stamp):
                found = _value(value, zone)
                time = _time(stamp, zone)
                if time:
                    found["timestamp"] = time
                return found
    columns = 0
    while columns + 1 < len(groups) and _is_code(groups[columns + 1]):
        columns += 1
    if not columns:
        return {"value": [_value(group, zone) for group in groups]}
    entries = []
    for at in range(columns + 1, len(groups) - columns, columns + 1):
        values = [_value(group, zone) for group in groups[at + 1 : at + 1 + columns]]
        entries.append({"timestamp": _time(groups[at], zone), "values": values})
    return {"value": entries, "columns": [_normal_code(group) for group in groups[1 : columns + 1]]}


def _looks_like_time(text: str) -> bool:
    return 12 <= len(text) <= 20 and "*" not in text and "." not in text


def _time(text: str, zone: "Zone") -> "str | None":
    time = if_set(parse_time(text.encode(), zone))
    return to_text(time) if time else None


def _value(text: str, zone: "Zone") -> "Listed":
    if _looks_like_time(text) and not text.isdigit():
        return {"value": _time(text, zone) or text}
    match = _NUMBER.match(text) if len(text) <= _MAX_NUMBER else None
    if not match or not match.group(2) + match.group(3):
        return {"value": text or None}
    sign, whole, fraction, unit = (match.group(part) for part in (1, 2, 3, 5))
    found: Listed = {"value": Number(int(sign + whole + fraction), -len(fraction))}
    if unit:
        found["unit"] = unit
    return found
