"""From an MQTT message with readings to database rows. No I/O.

Whatever leaves here is acceptable to both databases. A row that one of them refused would be
delivered again for ever, and hold up every reading behind it.
"""

import json
import re
import zlib
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

MAX_PAYLOAD_BYTES = 4 * 1024 * 1024
MAX_READING_BYTES = 64 * 1024
MAX_DEPTH = 8
MAX_ID_LENGTH = 128
MAX_NUMBER_LENGTH = 40
MAX_COUNTER = 2**63 - 1  # a BIGINT
YEARS = range(1970, 2200)

_TOPIC = re.compile(
    r".+/([^/]+)/(state|history|s1|s1/event|status|availability)"
)  # the subscription decides on the prefix
# Strings are matched whole, so that the brackets and commas inside them do not count.
_STRUCTURE = re.compile(rb'"[^"\\]*(?:\\.[^"\\]*)*"?|(?P<open>[\[{])|(?P<close>[\]}])|(?P<comma>,)', re.S)
# Every escape is matched, so that an escaped backslash never starts one.
_ESCAPE = re.compile(
    rb"\\(?:ud[89ab]..\\ud[c-f]..|(?P<unstorable>u0000|ud[89a-f][0-9a-f]{2})|.)", re.I | re.S
)


class Row(NamedTuple):
    dongle: str
    boot: int
    seq: int
    meter: str
    time: int  # UTC seconds since 1970
    utc_offset: int
    time_source: str
    reading: str  # the JSON as it was sent, which keeps every digit


def parse(topic: str, payload: bytes, arrival: datetime) -> tuple[list[Row], list[str]]:
    """A message's good readings, and a reason for each one that is skipped. Never raises."""
    dongle, leaf = split_topic(topic)
    if leaf not in ("state", "history", "s1", "s1/event"):
        return [], ["the topic names no dongle"]
    if len(payload) > MAX_PAYLOAD_BYTES:
        return [], [f"the payload is over {MAX_PAYLOAD_BYTES} bytes"]
    payload = payload.strip()
    is_array = leaf == "history" and payload.startswith(b"[")
    make_row = _s1_row if leaf.startswith("s1") else _row
    rows, problems = [], []
    for element in _elements(payload) if is_array else [payload]:
        try:
            rows.append(make_row(dongle, element.strip(), arrival))
        except ValueError as error:
            problems.append(str(error))
    return rows, problems


def split_topic(topic: str) -> tuple[str, str]:
    """The dongle's id and what follows it. Both are empty for a topic that is not ours."""
    match = _TOPIC.fullmatch(topic)
    return (match[1], match[2]) if match and _is_id(match[1]) else ("", "")


def _elements(array: bytes) -> Iterator[bytes]:
    """Cut an array up without parsing it, so that a bad element costs only itself."""
    depth, start = 0, 1
    for token in _STRUCTURE.finditer(array):
        kind = token.lastgroup
        if kind == "open":
            depth += 1
        elif kind == "close":
            depth -= 1
        if depth == 0 or (depth == 1 and kind == "comma"):
            if element := array[start : token.start()].strip():
                yield element
            start = token.end()
            if depth == 0:
                break
    if start < len(array):  # cut short, or junk after the end
        yield array[start:]


def _row(dongle: str, text: bytes, arrival: datetime) -> Row:
    reading, fields = decode_object(text)
    boot, seq = _counter(fields, "boot"), _counter(fields, "seq")
    time, offset, source = _time(fields, arrival)
    return Row(dongle, boot, seq, _meter(fields, dongle), time, offset, source, reading)


def _s1_row(dongle: str, text: bytes, arrival: datetime) -> Row:
    """The port has no clock, so a timestamp is the dongle's. A checksum stands in for `seq`."""
    reading, fields = decode_object(text)
    time, offset, source = _time(fields, arrival, "network")
    return Row(dongle, time, zlib.crc32(text), _meter(fields, dongle), time, offset, source, reading)


def decode_object(text: bytes) -> tuple[str, dict[str, Any]]:
    """The text as it can be stored, and its members. Raises ValueError."""
    if len(text) > MAX_READING_BYTES:
        raise ValueError(f"a reading is over {MAX_READING_BYTES} bytes")
    _check_depth(text)
    if b"\\u" in text:  # PostgreSQL has no text for NUL or for half a surrogate pair
        text = _ESCAPE.sub(lambda escape: rb"\ufffd" if escape["unstorable"] else escape[0], text)
    try:
        reading = text.decode()
        fields = _DECODER.decode(reading)
    except (UnicodeDecodeError, json.JSONDecodeError) as error:
        raise ValueError(f"not JSON: {error}") from error
    if not isinstance(fields, dict):
        raise ValueError("a reading is not a JSON object")
    return reading, fields


def _check_depth(text: bytes) -> None:
    if text.count(b"[") + text.count(b"{") <= MAX_DEPTH:
        return
    depth = 0
    for token in _STRUCTURE.finditer(text):
        depth += (token.lastgroup == "open") - (token.lastgroup == "close")
        if depth > MAX_DEPTH:
            raise ValueError(f"a reading is nested more than {MAX_DEPTH} deep")


def _counter(fields: dict[str, Any], name: str) -> int:
    value = fields.get(name)
    if type(value) is not int or not 0 <= value <= MAX_COUNTER:
        raise ValueError(f"{name} is missing, or not a whole number from 0 to 2^63-1")
    return value


def _meter(fields: dict[str, Any], dongle: str) -> str:
    meter = fields.get("meter_id")
    if meter is None or meter == "":
        return f"dongle:{dongle}"
    if not _is_id(meter):
        raise ValueError(f"meter_id is not text of at most {MAX_ID_LENGTH} characters")
    # The id is printed in terminals and typed in options; the reading keeps the original.
    return meter if meter.isprintable() else ascii(meter)[1:-1][:MAX_ID_LENGTH]


def _is_id(value: object) -> bool:
    return isinstance(value, str) and len(value) <= MAX_ID_LENGTH and "\0" not in value


def _time(fields: dict[str, Any], arrival: datetime, clock: str = "meter") -> tuple[int, int, str]:
    """UTC seconds, the offset, and whose clock that is."""
    stamp = fields.get("timestamp")
    if stamp is None:
        moment, clock = arrival, "collector"
    else:
        try:
            moment = datetime.fromisoformat(stamp)
        except (TypeError, ValueError) as error:
            raise ValueError("timestamp is not an ISO 8601 time") from error
        if fields.get("time_source") == "network":
            clock = "network"
    offset = moment.utcoffset()
    if offset is None or moment.year not in YEARS:
        raise ValueError("timestamp has no UTC offset, or an impossible year")
    return int(moment.timestamp()), int(offset.total_seconds()), clock


def _integer(text: str) -> int:
    if len(text) > MAX_NUMBER_LENGTH:
        raise ValueError(f"a number has more than {MAX_NUMBER_LENGTH} digits")
    return int(text)


def _decimal(text: str) -> Decimal:
    try:
        if len(text) <= MAX_NUMBER_LENGTH and abs((value := Decimal(text)).adjusted()) < MAX_NUMBER_LENGTH:
            return value
    except ArithmeticError:  # an exponent beyond even Decimal
        pass
    raise ValueError(f"a number has more than {MAX_NUMBER_LENGTH} digits")


def _constant(text: str) -> None:
    raise ValueError(f"{text} is not a JSON number")


_DECODER = json.JSONDecoder(parse_int=_integer, parse_float=_decimal, parse_constant=_constant)
_STORED_DECODER = json.JSONDecoder(parse_float=Decimal)


def fields_of(row: Row) -> dict[str, Any]:
    """A stored reading's members. Numbers are int or Decimal, never float."""
    return _STORED_DECODER.decode(row.reading)
