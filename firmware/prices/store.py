"""The files of the day-ahead prices: `<weeks since 2000>.p1`, where 1 is the format's version.

Each quarter of the week has a record of six bytes: the price of a kWh in millionths, and the three letters
of its currency in five bits each. Without a currency the record is empty.
"""

import struct

from micropython import const

from firmware.runtime.clock import UNIX_2000
from firmware.runtime.records import RecordFiles, asked_span

if False:  # types only
    from collections.abc import Iterator

RECORD_BYTES = const(6)
QUARTERS_A_WEEK = const(672)

_LAYOUT = "<iH"
_QUARTER_S = const(900)
_WEEK_S = const(7 * 86400)
_RECORDS_A_PAGE = const(32)
_LETTER_SHIFTS = (10, 5, 0)
_BEFORE_A = const(64)

FILES = RecordFiles("prices", ".p1")


def pack(price: int, currency: str) -> bytes:
    letters = sum(ord(letter) - _BEFORE_A << shift for letter, shift in zip(currency, _LETTER_SHIFTS))
    return struct.pack(_LAYOUT, price, letters)


def between(first: int, last: int) -> "Iterator[tuple[int, int, str]]":
    """Time, price and currency of each quarter that begins in this span. Without a price, no currency."""
    quarter, end = -(-first // _QUARTER_S), -(-last // _QUARTER_S)
    known, currency = 0, ""
    while quarter < end:
        week, index = divmod(quarter, QUARTERS_A_WEEK)
        count = min(end - quarter, QUARTERS_A_WEEK - index, _RECORDS_A_PAGE)
        page = FILES.read(week, index * RECORD_BYTES, count * RECORD_BYTES)
        for at in range(0, count * RECORD_BYTES, RECORD_BYTES):
            price, letters = (
                struct.unpack_from(_LAYOUT, page, at) if at + RECORD_BYTES <= len(page) else (0, 0)
            )
            if letters and letters != known:
                known = letters
                currency = "".join(chr(_BEFORE_A + (letters >> shift & 31)) for shift in _LETTER_SHIFTS)
            yield quarter * _QUARTER_S, price, currency if letters else ""
            quarter += 1


def answer(query: "dict[str, str]") -> "Iterator[str]":
    first, last = asked_span(query)
    return _json(first, last, query.get("currency", "").upper())


def _json(first: int, last: int, wanted: str) -> "Iterator[str]":
    """From the first known price to the last, in the first one's currency. A gap between them is null."""
    from firmware.prices import money

    head = '{"start":%d,"step":900,"currency":%s,"per_kwh":['
    piece, due = "", 0  # the time of the next value
    for week in sorted(FILES.sizes()):
        for time, price, currency in between(max(first, week * _WEEK_S), min(last, (week + 1) * _WEEK_S)):
            if currency and currency == (wanted or currency):
                while due and due < time:
                    gap = min((time - due) // _QUARTER_S, _RECORDS_A_PAGE)
                    yield piece + ",null" * gap
                    piece, due = "", due + gap * _QUARTER_S
                piece += "," if due else head % (time + UNIX_2000, '"%s"' % currency)
                piece += money.text(price)
                wanted, due = currency, time + _QUARTER_S
            if time // _QUARTER_S % _RECORDS_A_PAGE == 0:
                yield piece
                piece = ""
    yield (piece if due else head % (first + UNIX_2000, "null")) + "]}"
