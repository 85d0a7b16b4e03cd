"""The format of a pack: many rows as a few bytes each, and back. No I/O.

A pack is one byte with the format's version, then a JSON object compressed with zlib:

- `dongle`, `meter`, `utc_offset`, `time_source`: a list each, with a value for every row.
- `boot`, `seq`, `time`: the same, but each value as its difference from the one before.
- `widths`: into how many pieces each reading falls when its text is cut at every comma.
- `tables`: for each width, the readings of that width, column by column. A column is the start that
  all its pieces share, and the rest of each piece, joined by commas.

The readings are never parsed, so any member, number or spacing comes back as it was.
"""

import json
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise, repeat
from os.path import commonprefix

from p1dongle.collector.payload import Row

VERSION = 1
_AS_THEY_ARE = ("dongle", "meter", "utc_offset", "time_source")
_AS_DIFFERENCES = ("boot", "seq", "time")


def pack(rows: Sequence[Row]) -> bytes:
    content: dict[str, object] = {name: [getattr(row, name) for row in rows] for name in _AS_THEY_ARE}
    for name in _AS_DIFFERENCES:
        values = [0, *(getattr(row, name) for row in rows)]
        content[name] = [value - before for before, value in pairwise(values)]
    readings = [row.reading.split(",") for row in rows]
    tables = defaultdict(list)
    for pieces in readings:
        tables[len(pieces)].append(pieces)
    content["widths"] = [len(pieces) for pieces in readings]
    content["tables"] = [[_column(each) for each in zip(*table, strict=True)] for table in tables.values()]
    return bytes([VERSION]) + zlib.compress(json.dumps(content, separators=(",", ":")).encode())


def unpack(data: bytes, with_text: bool = True) -> Iterator[Row]:
    """Raises ValueError. Without their text the rows come much faster, with an empty `reading`."""
    if data[:1] != bytes([VERSION]):
        raise ValueError("is in an unknown format: upgrade p1dongle")
    try:
        content = json.loads(zlib.decompress(data[1:]))
    except zlib.error as error:  # it has a checksum
        raise ValueError("is damaged: restore the database from a backup") from error
    for name in _AS_DIFFERENCES:
        content[name] = accumulate(content[name])
    if with_text:
        tables = {len(columns): _readings(columns) for columns in content["tables"]}
        content["reading"] = (next(tables[width]) for width in content["widths"])
    else:
        content["reading"] = repeat("")
    return map(Row, *(content[name] for name in Row._fields))


def _column(pieces: Sequence[str]) -> tuple[str, str]:
    start = commonprefix(pieces)
    return start, ",".join([piece[len(start) :] for piece in pieces])


def _readings(columns: Iterable[tuple[str, str]]) -> Iterator[str]:
    pieces = [map(start.__add__, rests.split(",")) for start, rests in columns]
    return map(",".join, zip(*pieces, strict=True))
