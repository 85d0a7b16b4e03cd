"""Bytes a reading before and after `compact`, and what each command that reads them all costs."""

import hashlib
import random
import re
import tempfile
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import islice
from pathlib import Path

from meterport import Decoder
from p1dongle.bench.databases import Cost, cost_of, engines
from p1dongle.collector.database import open_database
from p1dongle.collector.payload import Row, parse
from p1dongle.errors import UserError
from p1dongle.sim import meters

COUNT, QUICK_COUNT = 20_000, 2000
DECODED = 4000  # telegrams; longer runs repeat them, with other times and other noise
INTERVAL = timedelta(seconds=5)
A_YEAR = timedelta(days=365) / INTERVAL
START = datetime(2025, 6, 16, 9, tzinfo=UTC)
# The simulated household is smoother than a real one, and would pack better. These get a random last digit.
_MEASURED = re.compile(r'("(?:power|voltage|current)(?:_import)?(?:_l\d)?_[wva]":-?\d[\d.]*)\d')
_TIMESTAMP = re.compile(r'(?<="timestamp":")[^"]+')


def run(quick: bool) -> None:
    count = QUICK_COUNT if quick else COUNT
    for meter, counts in (("dsmr5", (count, 10 * count)), ("emucs", (count,))):
        texts = _decode(meter, min(count, DECODED))
        for engine, empty_database in engines().items():
            for each in counts:
                with empty_database() as location:
                    print(f"  {meter}, {engine}, {each:,}: {_measure(location, texts, each)}", flush=True)


def _measure(location: str, texts: list[str], count: int) -> str:
    rows = _rows(texts, count)
    with open_database(location, writable=True) as database:
        while batch := list(islice(rows, 1000)):
            database.store(batch)
    before, (digest, export_before) = _size(location) / count, _export(location)
    refresh = cost_of("refresh", "--db", location)
    report = cost_of("report", "--db", location, "-o", "-")
    compact = cost_of("compact", "--db", location, "--older-than", "0")
    after, (digest_after, export_after) = _size(location) / count, _export(location)
    if digest_after != digest:
        raise UserError("the export has changed")
    return (
        f"{before:,.0f} bytes a reading ({before * A_YEAR / 1e9:.1f} GB a year), "
        f"packed {after:.1f} ({after * A_YEAR / 1e6:.0f} MB)\n"
        f"    refresh: {_rate(count, refresh)}; report: {_rate(count, report)}; "
        f"compact: {_rate(count, compact)}\n"
        f"    export: the same bytes, in {export_after.cpu_s / export_before.cpu_s:.2f} times the CPU time, "
        f"{export_after.memory / 1e6:.0f} MB"
    )


def _rate(count: int, cost: Cost) -> str:
    return f"{count / cost.cpu_s:,.0f} a CPU second, {cost.memory / 1e6:.0f} MB"


def _decode(name: str, count: int) -> list[str]:
    texts: list[str] = []
    meter, decoder = meters.create(name), Decoder(lambda reading: texts.append(reading.to_json()))
    for number in range(count):
        decoder.feed(next(meter.messages(START + number * INTERVAL))[1])
    return texts


def _rows(texts: list[str], count: int) -> Iterator[Row]:
    noise = random.Random(1)
    for seq in range(1, count + 1):
        text = _MEASURED.sub(lambda match: f"{match[1]}{noise.randrange(10)}", texts[seq % len(texts)])
        text = _TIMESTAMP.sub((START + seq * INTERVAL).isoformat(), text, count=1)
        payload = f'{text[:-1]},"boot":123456789,"seq":{seq}}}'.encode()
        [row], _ = parse("p1dongle/a1b2c3/state", payload, START)
        yield row


def _size(location: str) -> int:
    with open_database(location) as database:
        return database.size()


def _export(location: str) -> tuple[bytes, Cost]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "export.csv")
        cost = cost_of("export", "--db", location, "-o", str(path))
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").digest(), cost
