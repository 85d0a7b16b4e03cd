"""Turns the stored registers into use for each quarter of an hour, as JSON or CSV."""

import json

from micropython import const

from firmware.journal import weeks
from firmware.runtime.clock import UNIX_2000
from firmware.runtime.records import asked_span
from meterport.timestamps import to_date

if False:  # types only
    from collections.abc import Iterable, Iterator
    from typing import Any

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
_ROWS_A_PIECE = const(8)
_EACH_REGISTER = const(63)  # times a flag, that flag for all six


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
    rises = [weeks.rise(start, end, number) for number in range(weeks.REGISTERS)]
    uses = [None if rise is None or rise < 0 else rise for rise in rises]
    tariffs = [_tariffs(start, end, way, uses[way]) for way in (0, 1)]
    is_rough = _is_rough(start, end)
    estimated = int(is_rough or quarters > 1)
    estimated_hour = int(is_rough or start[0] // _HOUR_S != (begin + quarters - 1) * _QUARTER_S // _HOUR_S)

    def share(use: "int | None") -> "Any":
        return use and use * (step + 1) // quarters - use * step // quarters

    def split(way: int) -> list:
        later = [share(use) for use in tariffs[way]]
        return [share(uses[way]) - sum(later)] + later if later else [None] * 4

    for step in range(max(0, -(-first // _QUARTER_S) - begin), min(quarters, -(-last // _QUARTER_S) - begin)):
        shares = [share(use) for use in uses]
        # Nobody knows in which quarter of a longer span the peak fell. The last one is given it.
        top = peak if peak >= 0 and step == quarters - 1 else None
        plain = [(begin + step) * _QUARTER_S] + shares[:4] + [top, estimated]
        yield plain + split(0) + shares[4:] + split(1) + [estimated_hour]


def _is_rough(start: tuple, end: tuple) -> bool:
    """Whether the use between two records may belong to another time than their quarters, or lack a part."""
    is_late = max(start[0] % _QUARTER_S, end[0] % _QUARTER_S) > _ON_TIME_S
    is_back = start[weeks.FLAGS] & ~end[weeks.FLAGS] & weeks.CARRIED * _EACH_REGISTER
    is_swapped = any(
        start[weeks.TAGS + number] != end[weeks.TAGS + number] and weeks.rise(start, end, number) is not None
        for number in range(weeks.REGISTERS)
    )
    return bool(is_late or is_back or is_swapped or end[weeks.FLAGS] & weeks.MISTIMED)


def _tariffs(start: tuple, end: tuple, way: int, total: "int | None") -> "list[int]":
    """The use in tariffs 2 to 4, or nothing if the import (0) or the export (1) cannot be split."""
    if total is None or not start[weeks.FLAGS] & end[weeks.FLAGS] & weeks.HAS_TARIFFS << way:
        return []
    uses = [weeks.difference(start, end, weeks.TARIFFS + 3 * way + tariff) for tariff in range(3)]
    return uses if min(uses) >= 0 and sum(uses) <= total + _COARSEST_WH else []


def _json(fields: str, table: "Iterable[list]") -> "Iterator[str]":
    yield '{"fields":%s,"rows":[' % json.dumps(fields.split(","))
    comma, columns = "", fields.count(",") + 1
    for row in table:
        if row:
            yield comma + json.dumps([row[0] + UNIX_2000] + row[1:columns]).replace(" ", "")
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
