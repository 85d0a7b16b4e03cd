"""Turns the stored registers into use for each quarter of an hour, as JSON or CSV."""

import json

from micropython import const

from firmware.runtime.lazy import borrow
from meterport.timestamps import to_date

if False:  # types only
    from collections.abc import Iterable, Iterator

_FIELDS = "time,import_wh,export_wh,gas_l,water_l,peak_w,estimated"
_UNIX_2000 = const(946_684_800)
_QUARTER_S = const(900)
_ON_TIME_S = const(60)
_LONGEST_GAP = const(35 * 96)  # quarters; beyond that the clock was wrong
_ROWS_A_PIECE = const(16)


def answer(as_csv: bool, query: "dict[str, str]") -> "tuple[str, Iterable[str]]":
    try:
        first, last = int(query.get("from", "0")), int(query.get("to", "9999999999"))
    except ValueError:
        raise ValueError("from and to are Unix times in seconds")
    first, last = first - _UNIX_2000, last - _UNIX_2000
    wanted = rows(borrow("firmware.journal.weeks").records(first, last), first, last)
    return ("text/csv", _pieces(_csv(wanted))) if as_csv else ("application/json", _pieces(_json(wanted)))


def rows(records: "Iterable[tuple]", first: int, last: int) -> "Iterator[list]":
    """One row a quarter. Use over a longer span is shared out evenly, so that sums stay exact.

    What is passed over gives an empty row: weeks of it without a pause would overrun the meter's UART.
    """
    start: tuple = ()
    peak = -1
    for end in records:
        peak = max(peak, end[5])
        quarters = end[0] // _QUARTER_S - start[0] // _QUARTER_S if start else _LONGEST_GAP + 1
        if 1 <= quarters <= _LONGEST_GAP and end[0] > first:
            uses = [_use(start, end, column) for column in range(4)]
            estimated = int(quarters > 1 or max(start[0] % _QUARTER_S, end[0] % _QUARTER_S) > _ON_TIME_S)
            for step in range(quarters):
                time = (start[0] // _QUARTER_S + step) * _QUARTER_S
                if time >= last:
                    return
                shares = [use and use * (step + 1) // quarters - use * step // quarters for use in uses]
                # Nobody knows in which quarter of a longer span the peak fell. The last one is given it.
                top = peak if peak >= 0 and step == quarters - 1 else None
                yield [time] + shares + [top, estimated] if time >= first else []
        else:
            yield []
        if quarters >= 1:  # or else it was a restart within the quarter, or a clock that stepped back
            start, peak = end, -1


def _use(start: tuple, end: tuple, column: int) -> "int | None":
    """Unknown if the register was missing, fell, or belongs to another meter now."""
    use = (end[1 + column] - start[1 + column]) & 0xFFFFFFFF
    tag = end[6 + column]
    return use if tag and tag == start[6 + column] and use < 0x80000000 else None


def _json(table: "Iterable[list]") -> "Iterator[str]":
    yield '{"fields":%s,"rows":[' % json.dumps(_FIELDS.split(","))
    comma = ""
    for row in table:
        if row:
            yield comma + json.dumps([row[0] + _UNIX_2000] + row[1:]).replace(" ", "")
            comma = ","
        else:
            yield ""
    yield "]}"


def _csv(table: "Iterable[list]") -> "Iterator[str]":
    yield _FIELDS + "\r\n"
    for row in table:
        cells = ["" if cell is None else str(cell) for cell in row[1:]]
        yield "%04d-%02d-%02dT%02d:%02d:%02dZ," % to_date(row[0]) + ",".join(cells) + "\r\n" if row else ""


def _pieces(lines: "Iterable[str]") -> "Iterator[str]":
    """A TCP segment for each row would keep the radio busy."""
    piece = []
    for line in lines:
        piece.append(line)
        if len(piece) == _ROWS_A_PIECE:
            yield "".join(piece)
            piece = []
    yield "".join(piece)
