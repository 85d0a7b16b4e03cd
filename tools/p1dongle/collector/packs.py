"""The tables of packed readings: moving rows into them, and finding them again.

A pack holds readings of one meter, in `order`, and never changes. Late readings make packs of their
own, so packs may overlap in time. `packed_seqs` lists what is packed as runs of consecutive `seq`, and
a trigger on `readings` drops a reading that is in one.
"""

import heapq
from collections.abc import Iterable, Iterator, Sequence
from operator import attrgetter
from typing import NamedTuple

from p1dongle.collector import packing
from p1dongle.collector.payload import Row
from p1dongle.collector.schema import Database
from p1dongle.collector.tables import READINGS, Stream
from p1dongle.errors import UserError

# A reader keeps every pack open that overlaps. One wrong timestamp must not make a pack overlap them all.
MAX_SPAN_S = 31 * 86_400

order = attrgetter("time", "dongle", "boot", "seq")


class Pack(NamedTuple):
    """A pack is known by its meter and its first reading."""

    meter: str
    time: int
    dongle: str
    boot: int
    seq: int
    last_time: int
    size: int  # readings


_PACK_COLUMNS = ", ".join(Pack._fields)


def move(database: Database, rows: Sequence[Row], stream: Stream = READINGS) -> bool:
    """Replace rows of one meter, in `order`, by a pack. False if some have gone since they were read."""
    data = packing.pack(rows)
    first = rows[0]
    if list(packing.unpack(data)) != list(rows):
        raise UserError(f"readings of meter {first.meter} would not unpack as they are, so they stay")
    seqs = [(row.dongle, row.boot, row.seq, last_seq, row.meter) for row, last_seq in runs(sorted(rows))]
    delete = f"""DELETE FROM {stream.table}
        WHERE dongle = ? AND {stream.boot} = ? AND {stream.seq} BETWEEN ? AND ? AND meter = ?"""
    with database.packing(stream) as transaction:
        # First, so that the pack can take the space that this frees.
        if transaction.execute(delete, seqs) != len(rows):  # another `compact` was quicker
            return False
        pack = Pack(first.meter, *order(first), rows[-1].time, len(rows))
        transaction.run(f"INSERT INTO {stream.packs} VALUES (?, ?, ?, ?, ?, ?, ?, ?)", *pack, data)
        if stream is READINGS:
            transaction.insert("packed_seqs", seqs)
        transaction.commit()
    return True


def runs(rows: Iterable[Row]) -> Iterator[tuple[Row, int]]:
    """Each stretch of rows with one boot and consecutive `seq`, as its first row and its last `seq`."""
    first, last_seq = None, 0
    for row in rows:
        if first is None:
            first = row
        elif (row.dongle, row.boot, row.seq) != (first.dongle, first.boot, last_seq + 1):
            yield first, last_seq
            first = row
        last_seq = row.seq
    if first:
        yield first, last_seq


def overlapping(database: Database, stream: Stream, meter: str, start: int, end: int) -> list[Pack]:
    """The packs that may have readings from `start` until before `end`, in `order`."""
    if not database.has_packs(stream):
        return []
    sql = f"""SELECT {_PACK_COLUMNS} FROM {stream.packs}
        WHERE meter = ? AND last_time >= ? AND time >= ? AND time < ?"""
    return sorted(map(Pack._make, database.query(sql, meter, start, start - MAX_SPAN_S, end)), key=order)


def rows_of(database: Database, stream: Stream, pack: Pack, with_text: bool = True) -> Iterator[Row]:
    sql = f"""SELECT data FROM {stream.packs}
        WHERE meter = ? AND time = ? AND dongle = ? AND boot = ? AND seq = ?"""
    try:
        return packing.unpack(database.value(sql, pack.meter, *order(pack)), with_text)
    except ValueError as error:
        span = f"from Unix time {pack.time} to {pack.last_time}"
        raise UserError(f"the pack of meter {pack.meter} {span} {error}") from error


def merged(
    database: Database, stream: Stream, packs: Iterable[Pack], with_text: bool = True
) -> Iterator[Row]:
    """The rows of packs, in `order`. A pack is opened only when its turn has come, which bounds memory."""
    waiting: list[tuple[tuple, Row, Iterator[Row]]] = []  # the next row of each open pack

    def queue(rows: Iterator[Row]) -> None:
        if row := next(rows, None):
            heapq.heappush(waiting, (order(row), row, rows))

    def take() -> Row:
        _, row, rows = heapq.heappop(waiting)
        queue(rows)
        return row

    for pack in packs:
        first = order(pack)
        while waiting and waiting[0][0] < first:
            yield take()
        queue(rows_of(database, stream, pack, with_text))
    while waiting:
        yield take()


def count_seqs(database: Database, dongle: str, boot: int, first: int, last: int) -> int:
    """How many readings of a boot are stored, packed or not, from `first` up to and including `last`."""
    sql = "SELECT count(*) FROM readings WHERE dongle = ? AND boot = ? AND seq BETWEEN ? AND ?"
    count = database.value(sql, dongle, boot, first, last)
    if database.has_packs():
        sql = """SELECT first_seq, last_seq FROM packed_seqs WHERE dongle = ? AND boot = ? AND first_seq <= ?
            AND first_seq >= (
                SELECT coalesce(max(first_seq), 0) FROM packed_seqs
                WHERE dongle = ? AND boot = ? AND first_seq <= ?)"""
        for low, high in database.query(sql, dongle, boot, last, dongle, boot, first):
            count += max(0, min(high, last) - max(low, first) + 1)
    return count


def meter_after(database: Database, row: Row) -> str | None:
    """The meter of the next stored reading of the same boot, given a meter's last reading."""
    queries = ["SELECT seq, meter FROM readings WHERE dongle = ? AND boot = ? AND seq > ? ORDER BY seq"]
    if database.has_packs():
        queries.append(
            """SELECT first_seq, meter FROM packed_seqs
            WHERE dongle = ? AND boot = ? AND first_seq > ? ORDER BY first_seq"""
        )
    found = [each for sql in queries for each in database.query(f"{sql} LIMIT 1", *row[:3])]
    return min(found)[1] if found else None
