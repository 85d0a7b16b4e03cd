"""Turns the stored registers into use for each quarter of an hour, as JSON or CSV."""

import json

from micropython import const

from firmware.journal import weeks
from firmware.runtime.clock import UNIX_2000
from firmware.runtime.records import asked_span
from meterport.timestamps import to_date

if False:  # types only
    from collections.abc import Iterable, Iterator

    from firmware.hub import Hub

_FIELDS = "time,import_wh,export_wh,gas_l,water_l,peak_w,estimated"
_DETAIL_FIELDS = (
    ",import_t1_wh,import_t2_wh,import_t3_wh,import_t4_wh,heat_mj,slave_wh"
    ",export_t1_wh,export_t2_wh,export_t3_wh,export_t4_wh,estimated_hour"
)
_QUARTER_S = const(900)
_ON_TIME_S = const(60)
_HOUR_S = const(3600)
_COARSEST_WH = const(1000)  # by which a total may lag behind its tariffs
_ROWS_A_PIECE = const(4)

# Members of a row
_USES = (1, 2, 3, 4, 11, 12)  # by the register's number
_PEAK = const(5)
_ESTIMATED = const(6)
_TARIFFS = (7, 13)  # the first of the import's, and of the export's
_ESTIMATED_HOUR = const(17)


def answer(hub: "Hub", quarter: int, peak: int, query: "dict[str, str]", as_csv: bool) -> "Iterable[str]":
    """`detail=1` adds further fields, and the running quarter, which has had that peak so far."""
    first, last = asked_span(query)
    records, fields = weeks.records(first, last), _FIELDS
    if query.get("detail") == "1":
        fields += _DETAIL_FIELDS
        if quarter >= 0 and hub.reading and not hub.reading.partial:
            records = _followed(records, weeks.make(hub, (quarter + 1) * _QUARTER_S, peak))
    write = _csv if as_csv else _json
    return _pieces(write(fields, rows(records, first, last)))


def _followed(records: "Iterable[tuple]", running: "list[int]") -> "Iterator[tuple]":
    """While the clock is behind the records, the running quarter comes after those all the same."""
    for record in records:
        yield record
        if record[0] >= running[0]:
            running[0] = (record[0] // _QUARTER_S + 1) * _QUARTER_S
            running[weeks.FLAGS] |= weeks.MISTIMED
    yield tuple(running)


def rows(records: "Iterable[tuple]", first: int, last: int) -> "Iterator[list]":
    """One row a quarter. Use over a longer span is shared out evenly, so that sums stay exact.

    What is passed over gives an empty row: weeks of it without a pause would overrun the meter's UART.
    """
    start: tuple = ()
    peak = -1
    for end in records:
        peak = max(peak, end[weeks.PEAK])
        if start and end[0] // _QUARTER_S <= start[0] // _QUARTER_S:  # earlier releases wrote these
            yield []
            continue
        if start and end[0] > first:
            yield from _share_out(start, end, peak, first, last)
        else:
            yield []
        if end[0] >= last:
            return
        start, peak = end, -1


def _share_out(start: tuple, end: tuple, peak: int, first: int, last: int) -> "Iterator[list]":
    begin = start[0] // _QUARTER_S
    quarters = end[0] // _QUARTER_S - begin
    whole, is_rough = _uses(start, end), _is_rough(start, end)
    spans_hours = start[0] // _HOUR_S != (begin + quarters - 1) * _QUARTER_S // _HOUR_S
    for step in range(max(0, -(-first // _QUARTER_S) - begin), min(quarters, -(-last // _QUARTER_S) - begin)):
        row = whole if quarters == 1 else _share(whole, step, quarters)
        row[0] = (begin + step) * _QUARTER_S
        # Nobody knows in which quarter of a longer span the peak fell. The last one is given it.
        row[_PEAK] = peak if peak >= 0 and step == quarters - 1 else None
        row[_ESTIMATED] = int(is_rough or quarters > 1)
        row[_ESTIMATED_HOUR] = int(is_rough or spans_hours)
        for way, at in enumerate(_TARIFFS):
            if row[at + 1] is not None:
                row[at] = row[_USES[way]] - row[at + 1] - row[at + 2] - row[at + 3]
        yield row


def _share(whole: list, step: int, steps: int) -> list:
    return [use and use * (step + 1) // steps - use * step // steps for use in whole]


def _uses(start: tuple, end: tuple) -> list:
    """A row with the use of each register, and of tariffs 2 to 4 where the total can be split."""
    row: list = [None] * (_ESTIMATED_HOUR + 1)
    for number, member in enumerate(_USES):
        rise = weeks.rise(start, end, number)
        if rise is not None and rise >= 0:
            row[member] = rise
    for way, at in enumerate(_TARIFFS):
        total, stored_at = row[_USES[way]], weeks.TARIFFS + 3 * way
        if total is not None and start[weeks.FLAGS] & end[weeks.FLAGS] & weeks.HAS_TARIFFS << way:
            uses = [weeks.difference(start, end, member) for member in range(stored_at, stored_at + 3)]
            if min(uses) >= 0 and sum(uses) <= total + _COARSEST_WH:
                row[at + 1 : at + 4] = uses
    return row


def _is_rough(start: tuple, end: tuple) -> bool:
    """Whether the use between two records may belong to another time than their quarters, or lack a part."""
    flags = end[weeks.FLAGS]
    for number in range(weeks.REGISTERS):
        is_back = start[weeks.FLAGS] & ~flags & weeks.CARRIED << number
        is_other_meter = start[weeks.TAGS + number] != end[weeks.TAGS + number]
        if is_back or is_other_meter and weeks.rise(start, end, number) is not None:
            return True
    return max(start[0] % _QUARTER_S, end[0] % _QUARTER_S) > _ON_TIME_S or bool(flags & weeks.MISTIMED)


def _json(fields: str, table: "Iterable[list]") -> "Iterator[str]":
    yield '{"fields":["%s"],"rows":[' % fields.replace(",", '","')
    comma, columns = "", fields.count(",") + 1
    for row in table:
        if row:
            row[0] += UNIX_2000
            yield comma + json.dumps(row[:columns], separators=(",", ":"))
            comma = ","
        else:
            yield ""
    yield "]}"


def _csv(fields: str, table: "Iterable[list]") -> "Iterator[str]":
    yield fields + "\r\n"
    columns = fields.count(",") + 1
    for row in table:
        cells = ["" if cell is None else str(cell) for cell in row[1:columns]]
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
