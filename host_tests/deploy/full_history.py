"""The fullest history that the second release keeps, written by that release's own code."""

from datetime import UTC, datetime, timedelta

from host_tests.support.released import SECOND, run_released, run_released_on_micropython

DAYS, WEEKS_OF_QUARTERS, WEEKS_OF_PRICES, CONTRACTS = 1134, 7, 10, 120
WEEK = timedelta(weeks=1)
EPOCH = datetime(2000, 1, 1, tzinfo=UTC)

# Its tools, since the firmware would take years. They leave the last day for the firmware to sum and price.
_USE = """
import sys
from datetime import datetime, timedelta
from pathlib import Path
from p1dongle import build
from p1dongle.sim import history, meters

folder, days = Path(sys.argv[1]), int(sys.argv[2])
first_quarter, now = map(datetime.fromisoformat, sys.argv[3:])
past = history.Past(meters.create("dsmr5"), now)
files = past.day_files(now.date() - timedelta(days), now.date())
files |= past.quarter_files(history.quarters_between(first_quarter, now))
build.write_tree({path[1:]: data for path, data in files.items()}, folder)
"""
# What its web server calls. Through HTTP and a simulated flash this takes a quarter of a minute.
_MONEY = """
import asyncio, io, json, sys
sys.modules["esp32"] = sys  # imported, but not used here
from firmware.runtime import storage
storage.FOLDER = sys.argv[1] + "/data"
from firmware.prices import contracts, upload

count, weeks, first = map(int, sys.argv[2:])
for month in range(count):
    date = "%d-%02d-01" % (2017 + month // 12, month % 12 + 1)
    members = {"from": date, "kind": "fixed", "currency": "EUR"}
    for number, name in enumerate("import import_t2 import_t3 import_t4 export gas water daily".split()):
        members[name] = "0.%d" % (200_001 + 1000 * month + 10 * number)
    contract, errors = contracts.check(members)
    assert not errors, errors
    contracts.replace(date, contract)

async def read(size):
    return body.read(size)

for week in range(weeks):
    prices = ",".join("%.3f" % ((quarter * 37 + week) % 300 / 1000 - 0.02) for quarter in range(7 * 96))
    start = first + week * 7 * 86400
    body = io.BytesIO(b'{"start":%d,"step":900,"currency":"EUR","per_kwh":[%s]}' % (start, prices))
    asyncio.run(upload.receive(read, None, lambda _: None))
"""


def files(now, folder):
    """By their path on the dongle. The prices run to the end of next week."""
    this_week = now - (now - EPOCH) % WEEK
    first_quarter = this_week - (WEEKS_OF_QUARTERS - 1) * WEEK
    first_price = int((this_week - (WEEKS_OF_PRICES - 2) * WEEK).timestamp())
    run_released(_USE, folder, DAYS, first_quarter.isoformat(), now.isoformat(), commit=SECOND)
    run_released_on_micropython(_MONEY, folder, CONTRACTS, WEEKS_OF_PRICES, first_price, commit=SECOND)
    paths = [path for path in folder.rglob("*") if path.is_file()]
    return {"/" + path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
