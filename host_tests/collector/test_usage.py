"""`export --every`: each period has the right use, and together they have the register's rise."""

import random
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest

from host_tests.collector.samples import fill, reading
from host_tests.support.slow import slow
from p1dongle.cli import main
from p1dongle.collector.counter import Counter, Sample

AMSTERDAM = ZoneInfo("Europe/Amsterdam")
KWH = "energy_import_kwh"


def stamp(start, minutes):
    moment = datetime.fromisoformat(start).replace(tzinfo=AMSTERDAM).astimezone(UTC)
    return (moment + timedelta(minutes=minutes)).astimezone(AMSTERDAM).isoformat()


def series(start, values, **members):
    """Readings from a dict of the register's values by minute."""
    return [
        reading(seq, f'"{KWH}":{value}', timestamp=stamp(start, minute), **members)
        for seq, (minute, value) in enumerate(values.items())
    ]


def steady(start, hours, first=1000, **members):
    """1 kWh an hour, read every quarter-hour."""
    return series(start, {15 * n: first + Decimal("0.250") * n for n in range(4 * hours + 1)}, **members)


def use(rows, name=KWH):
    return [Decimal(row[name]) if row[name] else None for row in rows]


def test_a_row_is_a_period(location, export):
    fill(location, series("2026-12-20T12:00", {0: "16384.001", 10: "16384.101", 15: "16384.103", 20: 16385}))
    first, second = export(location, "--every", "15m")
    assert first == {
        "start": "2026-12-20T12:00:00+01:00",
        "end": "2026-12-20T12:15:00+01:00",
        "meter_id": "E1",
        "readings": "2",
        KWH: "0.102",
        "estimated": "",
        "restarted": "",
        "complete": "yes",
    }
    assert (second[KWH], second["complete"]) == ("0.897", "no")


@pytest.mark.parametrize("zone", [[], ["--zone", "europe/amsterdam"]])
@pytest.mark.parametrize(("eve", "hours"), [("2026-03-28", 23), ("2026-10-24", 25)])
def test_a_day_on_which_the_clock_changes(sqlite_file, export, eve, hours, zone):
    fill(sqlite_file, steady(eve, 48 + hours))
    assert use(export(sqlite_file, "--every", "day", *zone)) == [24, hours, 24]
    rows = export(sqlite_file, "--every", "hour", *zone)
    assert use(rows) == [1] * (48 + hours)
    assert sum(row["start"][11:13] == "02" for row in rows) == hours - 21


def test_months_in_a_chosen_zone(sqlite_file, export):
    fill(sqlite_file, steady("2026-12-31", 48))
    assert use(export(sqlite_file, "--every", "month")) == [24, 24]
    assert use(export(sqlite_file, "--every", "month", "--zone", "UTC")) == [25, 23]
    rows = export(sqlite_file, "--every", "month", "--zone", "Asia/Kolkata")
    assert (use(rows), rows[1]["start"]) == ([19.5, 28.5], "2027-01-01T00:00:00+05:30")


def test_use_in_a_gap_is_spread_and_marked(sqlite_file, export):
    fill(sqlite_file, series("2026-12-20", {0: 10, 60: 11, 240: 12, 300: 14}))
    rows = export(sqlite_file, "--every", "hour")
    assert [row[KWH] for row in rows] == ["1", "0.333", "0.334", "0.333", "2"]
    assert [row["estimated"] for row in rows] == ["", KWH, KWH, KWH, ""]


def test_a_new_meter_on_the_same_dongle_goes_on_from_the_old(location, export):
    fill(location, steady("2026-12-20", 30) + steady("2026-12-21T07:00", 17, 0, meter_id="E2", boot=8))
    rows = export(location, "--every", "day")
    assert (use(rows), [row["meter_id"] for row in rows]) == ([24, 23], ["E1", "E1 E2"])
    assert use(export(location, "--every", "day", "--meter", "E2")) == [17]


def test_meters_side_by_side_are_added_only_on_request(sqlite_file, export, capsys):
    fill(sqlite_file, steady("2026-12-20", 24))
    fill(sqlite_file, steady("2026-12-20", 24, meter_id="E2"), "d2")
    assert main(["export", "--db", sqlite_file, "--every", "day"]) == 1
    assert "several meters" in capsys.readouterr().err
    assert use(export(sqlite_file, "--every", "day", "--meter", "E1", "--meter", "E2")) == [48]


def test_gas_counts_at_its_own_time_and_across_a_new_gas_meter(sqlite_file, export):
    day, gas = "2026-12-20", [("G1", 500), ("G1", 501), ("G1", 503), ("G2", 510), ("G2", 514)]
    fill(
        sqlite_file,
        [
            reading(
                hour, timestamp=stamp(day, 60 * hour + 20), gas_timestamp=stamp(day, 60 * hour), **members
            )
            for hour, members in enumerate({"gas_meter_id": name, "gas_m3": value} for name, value in gas)
        ],
    )
    rows = export(sqlite_file, "--every", "hour")
    assert use(rows, "gas_m3") == [1, 2, None, 4]
    assert rows[3]["restarted"] == "gas_m3"


def test_a_register_that_comes_just_after_each_hour_closes_that_hour(sqlite_file, export):
    values = {minute: 100 + (minute // 60) ** 2 for minute in range(0, 300, 10)}
    late = {minute + 0.25: value for minute, value in values.items()}
    fill(sqlite_file, series("2026-12-20", late, protocol="dlms", energy_import_estimate_kwh=1))
    rows = export(sqlite_file, "--every", "hour")
    assert use(rows) == [1, 3, 5, 7]
    assert "energy_import_estimate_kwh" not in rows[0]


@pytest.mark.parametrize(
    ("values", "rise", "restarts"),
    [
        ("900 901 0 902 903", 3, 0),
        ("0 0 0 0 0 0 900 901", 1, 1),  # a false 0 at the start
        ("0 0 1 2", 2, 0),  # a new meter
        ("900 901 17 902 903", 3, 0),
        ("900 901 9901 902 903", 3, 0),
        ("900 901 951 902 903 904 905 906 907 908", 8, 0),  # too high, but not impossible
        ("900 901 900.999 902", 2, 0),
        ("900 901 5 6 7 8 9 10", 6, 1),  # a new meter without an id
        ("900 901 36040 36080 36120", 81, 1),  # a new transformer ratio
        ("900 901 17", 1, 0),
    ],
)
def test_what_is_not_use_is_left_out(values, rise, restarts):
    rises, restarted = [], []
    counter = Counter(lambda earlier, later: rises.append(later.value - earlier.value), restarted.append)
    for number, value in enumerate(values.split()):
        counter.add(Sample(900 * number, Decimal(value)))
    counter.finish()
    assert (sum(rises), len(restarted)) == (rise, restarts)
    assert min(rises) >= 0


@pytest.mark.parametrize("seed", [0, *map(slow, (1, 2, 3))])
def test_periods_and_adjoining_exports_add_up_exactly(sqlite_file, export, seed):
    chance, values, minute, value = random.Random(seed), {}, 0, Decimal("99999999999999.001")
    while minute < 12 * 1440:
        values[minute] = value
        step = chance.choice([0.1, 1, 7, 15, 60, 200, 3000] if chance.random() < 0.2 else [13, 44.5])
        minute, value = minute + step, value + Decimal(chance.randrange(int(50 * step))) / 1000
    fill(sqlite_file, series("2026-10-22T07:03", values))
    rise = max(values.values()) - values[0]
    for every in ("15m", "hour", "day", "month"):
        options = ("--every", every, *chance.choice([(), ("--zone", "UTC"), ("--zone", "Europe/Helsinki")]))
        rows = export(sqlite_file, *options)
        assert sum(use(rows)) == rise and min(use(rows)) >= 0
        assert [row["end"] for row in rows[:-1]] == [row["start"] for row in rows[1:]]
        cut = f"2026-10-{chance.randrange(25, 31)}T{chance.randrange(24):02}:20"
        halves = export(sqlite_file, *options, "--to", cut) + export(sqlite_file, *options, "--from", cut)
        assert sum(use(halves)) == rise


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--every day --zone Amsterdam/Europe", "no time zone"),
        ("--every day --from 2027-01-01", "E1 has readings from 2026-12-20"),
        ("--every day --to 0001-01-01", "E1 has readings from 2026-12-20"),
        ("--every day --from 9999-12-31 --to 9999-12-31 --zone UTC", "E1 has readings from 2026-12-20"),
        ("--every day --from 2026-12-21 --to 2026-12-19", "E1 has readings from 2026-12-20"),
        ("--meter E1 --meter E2", "only --every"),
    ],
)
def test_a_wrong_choice_is_explained(sqlite_file, capsys, options, cause):
    fill(sqlite_file, steady("2026-12-20", 2))
    assert main(["export", "--db", sqlite_file, *options.split()]) == 1
    assert cause in capsys.readouterr().err
