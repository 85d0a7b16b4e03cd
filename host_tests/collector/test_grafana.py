"""The dashboards in grafana/: every query, filled in as Grafana does it, on its own engine."""

import json
import re
import sqlite3
from contextlib import closing
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import psycopg
import pytest

from host_tests.collector.samples import NOON, fill, reading
from p1dongle.cli import main
from p1dongle.collector.compact import pack_before
from p1dongle.collector.totals.refresh import refresh

FOLDER = Path(__file__).parents[2] / "grafana"
PLUGINS = {"postgresql": "grafana-postgresql-datasource", "sqlite": "frser-sqlite-datasource"}
SQL_MEMBER = {"postgresql": "rawSql", "sqlite": "rawQueryText"}

QUARTER, HOUR, DAY = 900, 3600, 86400
# Sixteen quarters from 22:00 on the meters' clock. Its midnight comes after 8 of them, UTC's after 12.
AFTER_NOON = 10 * HOUR
START = int(NOON.timestamp()) + AFTER_NOON
MIDNIGHT, END = START + 8 * QUARTER, START + 16 * QUARTER
REGISTERS = ("energy_import_kwh", "energy_export_kwh", "gas_m3", "water_m3")

SWAPPED, GAP, DEAD = 'O\'Brien, "3" <b>', "12", "$__to \\ 5% -- ${home}?"


class Meter(NamedTuple):
    home: str
    dongle: str
    read_at: list[int]  # the quarters at whose start it was read
    use: tuple[float | None, ...]  # of each register in a quarter; fractions that floats hold exactly


METERS = {
    "OLD": Meter(SWAPPED, "d1", [*range(5)], (1, 0.25, 0.125, 0.0625)),
    "NEW": Meter(SWAPPED, "d1", [*range(4, 17)], (1, 0.25, 0.125, 0.0625)),
    "GAP": Meter(GAP, "d2", [*range(6), *range(10, 17)], (2, 0, None, None)),
    "DEAD": Meter(DEAD, "d3", [*range(4)], (0.5, None, 0.25, None)),
}


def readings_of(name, meter):
    for number in meter.read_at:
        values = {key: 100 + number * use for key, use in zip(REGISTERS, meter.use) if use is not None}
        yield reading(AFTER_NOON + number * QUARTER, meter_id=name, boot=meter.read_at[0], **values)


def connect(location):
    return closing(psycopg.connect(location) if "://" in location else sqlite3.connect(location))


def summed_up(location):
    """Packed too, since the dashboard has to outlast that."""
    names = [word for meter in METERS.values() for word in ("--name", meter.dongle, meter.home)]
    assert main(["fleet", "--db", location, *names]) == 0
    refresh(location)
    pack_before(location, END + 1)


def load(engine):
    return json.loads((FOLDER / f"{engine}.json").read_text())


def sqlstring(values):
    """Grafana's format. Neither engine takes its backslash before a double quote for an escape."""
    return ",".join("'" + value.replace("'", "''").replace('"', '\\"') + "'" for value in values)


class Grafana:
    def __init__(self, connection):
        self.connection = connection
        self.engine = "sqlite" if isinstance(connection, sqlite3.Connection) else "postgresql"
        self.dashboard = load(self.engine)
        _, self.variable = self.dashboard["templating"]["list"]

    def homes(self):
        """The variable's values by their text."""
        names, rows = self.run(self.variable["query"], {})
        assert names == ["__text", "__value"]
        assert len(dict(rows)) == len(rows)
        return dict(rows)

    def show(self, *homes, start=START, end=END):
        """The rows of every panel by its title. Without `homes` the choice is All."""
        chosen = sqlstring(self.homes()[home] for home in homes) if homes else self.variable["allValue"]
        values = {"${home:sqlstring}": chosen, "${__from}": round(start * 1000), "${__to}": round(end * 1000)}
        shown = {}
        for panel in self.dashboard["panels"]:
            (target,) = panel["targets"]
            names, shown[panel["title"]] = self.run(target[SQL_MEMBER[self.engine]], values)
            assert {rule["matcher"]["options"] for rule in panel["fieldConfig"]["overrides"]} <= set(names)
            # PostgreSQL's data source knows the time by its name, and SQLite's has to be told.
            times = ["time"] if panel["type"] == "timeseries" else []
            assert [name for name in names if name == "time"] == target.get("timeColumns", times) == times
        return shown

    def run(self, sql, values):
        sql = re.sub(r"\$\w+|\$\{.*?\}|\[\[.*?\]\]", lambda match: str(values[match[0]]), sql)
        assert "$__" not in sql, "the data sources expand macros, in quotes too"
        cursor = self.connection.execute(sql)
        names, rows = [column[0] for column in cursor.description], cursor.fetchall()
        for name, column in zip(names, zip(*rows)):
            # After a whole number in the first row, the SQLite plugin cuts off the column's fractions.
            assert len({type(value) for value in column if value is not None}) <= 1, name
        return names, [tuple(float(v) if isinstance(v, Decimal) else v for v in row) for row in rows]


@pytest.fixture
def grafana(location):
    for name, meter in METERS.items():
        fill(location, readings_of(name, meter), meter.dongle)
    summed_up(location)
    with connect(location) as connection:
        yield Grafana(connection)


def steps(powers):
    return [(START + number * QUARTER, *power) for number, power in enumerate(powers)]


def quarter_ms(number):
    return (START + number * QUARTER) * 1000


def test_choice_of_homes(grafana):
    assert list(grafana.homes()) == [DEAD, GAP, SWAPPED]
    rows = {
        DEAD: (DEAD, 3 * 0.5, None, 3 * 0.25, None, quarter_ms(3), 100 * 4 / 16),
        GAP: (GAP, 16 * 2, 0, None, None, quarter_ms(15), 100 * 12 / 16),
        # Both meters were read in the quarter of the swap, which counts once.
        SWAPPED: (SWAPPED, 16 * 1, 16 * 0.25, 16 * 0.125, 16 * 0.0625, quarter_ms(15), 100),
    }
    everything = {
        "Totals": [(1.5 + 32 + 16, 4, 0.75 + 2, 1)],
        "Average power": steps([(4 * 3.5, -1)] * 3 + [(4 * 3, -1)] * 13),
        "Electricity by day": [(MIDNIGHT - DAY, 8 * 3 + 1.5, 2), (MIDNIGHT, 8 * 3, 2)],
        "Gas by day": [(MIDNIGHT - DAY, 1 + 0.75), (MIDNIGHT, 1)],
        "Homes": list(rows.values()),
    }
    assert grafana.show() == grafana.show(*rows) == everything

    alone = {home: grafana.show(home) for home in rows}
    for home, row in rows.items():
        assert alone[home]["Homes"] == [row]
        assert alone[home]["Totals"] == [row[1:5]]
    assert alone[SWAPPED]["Average power"] == steps([(4, -1)] * 16)
    assert alone[GAP]["Average power"] == steps([(8, 0)] * 16)
    assert alone[GAP]["Gas by day"] == [(MIDNIGHT - DAY, None), (MIDNIGHT, None)]
    # Without these NULLs Grafana would draw a line through the time that has no rows.
    assert alone[DEAD]["Average power"] == steps([(2, None)] * 3 + [(None, None)] * 13)
    assert alone[DEAD]["Electricity by day"] == [(MIDNIGHT - DAY, 1.5, None)]

    grafana.connection.execute("DELETE FROM homes")  # as before the first reading
    assert grafana.homes() == {}
    assert grafana.show()["Homes"] == []


def test_time_ranges(grafana):
    # Quarters 4 to 7 start in this range. The dead dongle is still listed, with when it was last heard.
    assert grafana.show(start=START + 3 * QUARTER + 60.5, end=MIDNIGHT - 0.001)["Homes"] == [
        (DEAD, None, None, None, None, quarter_ms(3), 0),
        (GAP, 4 * 2, 0, None, None, quarter_ms(5), 100 * 2 / 4),
        (SWAPPED, 4 * 1, 4 * 0.25, 4 * 0.125, 4 * 0.0625, quarter_ms(7), 100),
    ]

    between_quarters = grafana.show(GAP, start=START + 60, end=START + 120)
    assert between_quarters["Totals"] == [(None, None, None, None)]
    assert between_quarters["Homes"] == [(GAP, None, None, None, None, quarter_ms(0), None)]

    # A step that is known in part has the average of that part. The last range needs more than 32 bits.
    for start, end, step in [
        (END - 7 * DAY, END, QUARTER),
        (END - 30 * DAY, END, HOUR),
        (END - 365 * DAY, END, DAY),
        (0, 2**32, 50 * DAY),
    ]:
        shown = grafana.show(SWAPPED, start=start, end=end)
        assert shown["Totals"] == [(16, 4, 2, 1)]
        power = shown["Average power"]
        assert len(power) <= 1000
        assert [row[0] for row in power] == list(range(start // step * step, end, step))
        known = [(time, 4, -1) for time in range(START // step * step, END, step)]
        assert [row for row in power if row[1:] != (None, None)] == known


def test_files_differ_only_in_the_data_source():
    def unwrapped(engine):
        dashboard = load(engine)
        database, home = dashboard["templating"]["list"]
        assert (database["type"], database.pop("query")) == ("datasource", PLUGINS[engine])
        assert home["multi"] and home["includeAll"]
        for part in (home, *dashboard["panels"]):
            assert part.pop("datasource") == {"type": PLUGINS[engine], "uid": "${" + database["name"] + "}"}
        for panel in dashboard["panels"]:
            panel["targets"] = [target[SQL_MEMBER[engine]] for target in panel["targets"]]
        del dashboard["uid"], dashboard["title"]
        return dashboard

    assert unwrapped("postgresql") == unwrapped("sqlite")
