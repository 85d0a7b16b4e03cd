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
_TARIFF_FIELDS = ",import_t1_wh,import_t2_wh,import_t3_wh,import_t4_wh"
_QUARTER_S = const(900)
_ON_TIME_S = const(60)
_LONGEST_GAP = const(35 * 96)  # quarters; beyond that the clock was wrong
_COARSEST_WH = const(1000)  # by which a total may lag behind its tariffs
_ROWS_A_PIECE = const(8)
_EACH_REGISTER = const(15)  # times a flag, that flag for all four


def answer(hub: "Hub", quarter: int, peak: int, query: "dict[str, str]", as_csv: bool) -> "Iterable[str]":
    """`detail=1` adds the use by tariff, and the running quarter, which has had that peak so far."""
    first, last = asked_span(query)
    records, fields = weeks.records(first, last), _FIELDS
    if query.get("detail") == "1":
        fields += _TARIFF_FIELDS
        if quarter >= 0 and hub.reading and not hub.reading.partial:
            records = _followed(records, weeks.make(hub, (quarter + 1) * _QUARTER_S, peak))
    write = _csv if as_csv else _json
    return _pieces(write(fields, rows(records, first, last)))


def _followed(records: "Iterable[tuple]", running: "list[int]") -> "Iterator[tuple]":
    yield from records
    yield tuple(running)


def rows(records: "Iterable[tuple]", first: int, last: int) -> "Iterator[list]":
    """One row a quarter. Use over a longer span is shared out evenly, so that sums stay exact.

    What is passed over gives an empty row: weeks of it without a pause would overrun the meter's UART.
    """
    start: tuple = ()
    peak = -1
    for end in records:
        peak = max(peak, end[weeks.PEAK])
        quarters = end[0] // _QUARTER_S - start[0] // _QUARTER_S if start else _LONGEST_GAP + 1
        if 1 <= quarters <= _LONGEST_GAP and end[0] > first:
            uses = [_use(start, end, number) for number in range(4)]
            uses += _tariffs(start, end, uses[0])
            late = max(start[0] % _QUARTER_S, end[0] % _QUARTER_S) > _ON_TIME_S
            back = start[weeks.FLAGS] & ~end[weeks.FLAGS] & weeks.CARRIED * _EACH_REGISTER
            estimated = int(quarters > 1 or late or back != 0)
            for step in range(quarters):
                time = (start[0] // _QUARTER_S + step) * _QUARTER_S
                if time >= last:
                    return
                if time < first:
                    yield []
                    continue
                shares = [use and use * (step + 1) // quarters - use * step // quarters for use in uses]
                # Nobody knows in which quarter of a longer span the peak fell. The last one is given it.
                top = peak if peak >= 0 and step == quarters - 1 else None
                split = [shares[0] - sum(shares[4:])] + shares[4:] if shares[4:] else [None] * 4  # type: ignore
                yield [time] + shares[:4] + [top, estimated] + split
        else:
            yield []
        if quarters >= 1:  # or else it was a restart within the quarter, or a clock that stepped back
            start, peak = end, -1


def _rise(start: tuple, end: tuple, member: int) -> "int | None":
    rise = (end[member] - start[member]) & 0xFFFFFFFF
    return rise if rise < 0x80000000 else None


def _use(start: tuple, end: tuple, number: int) -> "int | None":
    """Unknown if the register was missing, fell, or belongs to another meter now."""
    tag = end[weeks.TAGS + number]
    if not tag or tag != start[weeks.TAGS + number] or end[weeks.FLAGS] & weeks.CARRIED << number:
        return None
    return _rise(start, end, weeks.REGISTERS + number)


def _tariffs(start: tuple, end: tuple, imported: "int | None") -> "list[int | None]":
    """The use in tariffs 2 to 4, or nothing if the import cannot be split."""
    uses = [_rise(start, end, member) for member in range(weeks.TARIFFS, weeks.FLAGS)]
    if imported is None or None in uses or not start[weeks.FLAGS] & end[weeks.FLAGS] & weeks.HAS_TARIFFS:
        return []
    return uses if sum(uses) <= imported + _COARSEST_WH else []  # type: ignore[arg-type]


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
