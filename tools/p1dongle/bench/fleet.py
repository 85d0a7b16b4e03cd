"""Time and memory of `fleet` and a month's `statement`, for 50 and for 500 homes."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from p1dongle.bench.databases import Cost, cost_of, engines
from p1dongle.collector.database import open_database
from p1dongle.collector.payload import Row

START = datetime(2025, 10, 31, tzinfo=UTC)
DAYS = 32
MONTH = ("--from", "2025-11-01", "--to", "2025-11-30")
# Homes, and seconds between readings. The second has twelve times the readings of the first.
BUILDINGS = ((50, 3600), (50, 300), (500, 3600))
QUICK_BUILDINGS = ((2, 3600), (2, 300), (20, 3600))
NEVER_SILENT = ("--silent-after", str(10**9))  # so that `fleet` finds no trouble, and succeeds


def run(quick: bool) -> None:
    print(f"  {'':10} {'homes':>5} {'readings':>9} {'first refresh':>16} {'fleet':>16} {'statement':>16}")
    for engine, empty_database in engines().items():
        statements = []
        for homes, interval_s in QUICK_BUILDINGS if quick else BUILDINGS:
            with empty_database() as location:
                with open_database(location, writable=True) as database:
                    count = sum(database.store(list(_readings(home, interval_s))) for home in range(homes))
                refresh = cost_of("refresh", "--db", location)
                fleet = cost_of("fleet", "--db", location, *NEVER_SILENT)
                statements.append(cost_of("statement", "--db", location, *MONTH))
            costs = " ".join(map(_describe, (refresh, fleet, statements[-1])))
            print(f"  {engine:10} {homes:5} {count:9,} {costs}", flush=True)
        few, many_readings, many_homes = (cost.seconds for cost in statements)
        print(
            f"  statement: {many_readings / few:.1f} times the time for twelve times the readings, "
            f"{many_homes / few:.1f} times for ten times the homes"
        )


def _readings(home: int, interval_s: int) -> Iterator[Row]:
    """With the seven registers of a Dutch meter."""
    for seq in range(DAYS * 86_400 // interval_s):
        moment = START + timedelta(seconds=seq * interval_s)
        kwh = 1000 + home + seq * interval_s / 9000
        registers = "".join(
            f'"energy_{way}{tariff}_kwh":{share * kwh:.3f},'
            for way in ("import", "export")
            for tariff, share in (("", 2), ("_t1", 1), ("_t2", 1))
        )
        text = (
            f'{{"protocol":"dsmr","meter_id":"E{home}","timestamp":"{moment.isoformat()}",{registers}'
            f'"power_w":800,"gas_m3":{kwh / 3:.3f},"gas_timestamp":"{moment.isoformat()}",'
            f'"gas_meter_id":"G{home}","boot":1,"seq":{seq}}}'
        )
        yield Row(f"{home:06x}", 1, seq, f"E{home}", int(moment.timestamp()), 0, "meter", text)


def _describe(cost: Cost) -> str:
    return f"{cost.seconds:7.2f} s {cost.memory / 1e6:3.0f} MB"
