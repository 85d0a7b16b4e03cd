"""`quarters` and `rises` hold what one pass over all readings gives, in whatever order those came."""

import json
import random
from collections import defaultdict
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest

from host_tests.collector.samples import NOON, fill, reading, run_sql, select
from host_tests.support.slow import slow
from p1dongle.cli import main
from p1dongle.collector.compact import pack_before
from p1dongle.collector.database import open_database
from p1dongle.collector.selection import END_OF_TIME
from p1dongle.collector.tables import QUARTER_REGISTERS
from p1dongle.collector.totals import pending, refresh
from p1dongle.collector.totals.revision import revise

ZONE = ZoneInfo("Europe/Amsterdam")
START = datetime(2026, 10, 22, 5, 3, 7, tzinfo=UTC)  # three days before the clocks go back
DAYS = 6
KWH = "energy_import_kwh"
MILLI = Decimal("0.001")


def stamp(seconds):
    return (START + timedelta(seconds=seconds)).astimezone(ZONE).isoformat()


def troubled_home(chance):
    """Gaps, glitches, a new ratio, a new meter, and submeters that are slow, late, unpaired or replaced."""

    def sometime():
        return chance.randrange(DAYS * 86_400)

    swap, new_ratio, new_gas_meter, unpaired = sometime(), sometime(), sometime(), sometime()
    paired, gas_pace, gas_lag = (
        unpaired + sometime() // 3,
        chance.choice([300, 3600]),
        chance.choice([0, 20_000]),
    )
    texts, now, kwh = [], 0, Decimal("5000.000")
    while now < DAYS * 86_400:
        value = (kwh - 4900 * (now >= swap)) * (40 if now >= new_ratio else 1)
        if chance.random() < 0.01:
            value = chance.choice([0, 7, value * 100, value + 30])
        numbers = f'"{KWH}":{value},"reactive_energy_q1_kvarh":{now * MILLI / 10}'
        members = {"timestamp": stamp(now), "meter_id": "A" if now >= swap else "B"}
        if not unpaired <= now < paired:
            at = (now - gas_lag) // gas_pace * gas_pace
            numbers += f',"gas_m3":{(100 if at >= new_gas_meter else 900) + at // 60 * MILLI}'
            members |= {"gas_timestamp": stamp(at), "gas_meter_id": f"G{at >= new_gas_meter}"}
        at = now // 86_400 * 86_400
        numbers += f',"water_m3":{50 + at // 700 * MILLI}'
        texts.append(reading(len(texts), numbers, water_timestamp=stamp(at), water_meter_id="W", **members))
        step = chance.choice([5, 4000, 9000, 70_000] if chance.random() < 0.03 else [600, 890, 1500])
        now, kwh = now + step, kwh + chance.randrange(step // 2) * MILLI
    return texts


def use_in_quarters(location):
    found = defaultdict(Decimal)
    sql = f"SELECT start, other_registers, {', '.join(QUARTER_REGISTERS)} FROM quarters"
    for start, others, *values in select(location, sql):
        use = dict(zip(QUARTER_REGISTERS, values)) | json.loads(others or "{}", parse_float=Decimal)
        for name, value in use.items():
            if value is not None:
                found[start, name] += Decimal(str(value))
    return dict(found)


def registers_of(row):
    return {name: Decimal(value) for name, value in row.items() if value and name.endswith(("h", "_m3"))}


def deliver_out_of_order(location, texts, chance):
    cuts = [0, *sorted(chance.sample(range(1, len(texts)), 11)), len(texts)]
    batches = [texts[start:end] for start, end in zip(cuts, cuts[1:])]
    for _ in range(chance.randrange(5)):  # these waited in the journal
        batches.insert(chance.randrange(12), batches.pop(chance.randrange(12)))
    for batch in batches:
        fill(location, batch)
        if chance.random() < 0.2:
            pack_before(location, END_OF_TIME)
        if chance.random() < 0.8:
            refresh.refresh(location)


@pytest.mark.parametrize("seed", [1, *map(slow, range(2, 101))])
def test_the_totals_agree_with_export_whatever_the_order_of_arrival(
    sqlite_file, export, statement, monkeypatch, seed
):
    chance = random.Random(seed)
    monkeypatch.setattr(pending, "MAX_SPAN_S", chance.choice([1, 16]) * 86_400)
    deliver_out_of_order(sqlite_file, troubled_home(chance), chance)
    refresh.refresh(sqlite_file)
    expected = {
        (int(datetime.fromisoformat(row["start"]).timestamp()), name): value
        for row in export(sqlite_file, "--every", "15m")
        for name, value in registers_of(row).items()
    }
    assert use_in_quarters(sqlite_file) == expected
    for day in export(sqlite_file, "--every", "day"):
        [line] = statement(sqlite_file, "--from", day["start"][:10], "--to", day["start"][:10], "--per-home")
        assert (registers_of(line), line["complete"]) == (registers_of(day), day["complete"])
        [alone] = export(
            sqlite_file, "--every", "day", "--from", day["start"][:10], "--to", day["start"][:10]
        )
        assert (registers_of(alone), alone["complete"]) == (registers_of(day), day["complete"])


def steady(minutes, **members):
    """1.2 kWh an hour from noon on."""
    return [reading(60 * n, f'"{KWH}":{100 + n * Decimal("0.020")}', **members) for n in minutes]


def quarters(location, columns=f"readings, {KWH}, estimated"):
    rows = select(location, f"SELECT {columns} FROM quarters ORDER BY meter, start")
    return [tuple(float(each) if isinstance(each, Decimal) else each for each in row) for row in rows]


def test_a_gap_is_spread_until_its_readings_come_and_packing_changes_nothing(location):
    late = [reading(60 * 15, f'"{KWH}":100.5'), reading(60 * 30, f'"{KWH}":100.55')]
    fill(location, steady([0, 45, 50, 60]))
    assert main(["refresh", "--db", location]) == 0
    assert quarters(location) == [(1, 0.3, KWH), (0, 0.3, KWH), (0, 0.3, KWH), (2, 0.3, ""), (1, None, "")]
    assert quarters(location, "start, utc_offset")[1] == (NOON.timestamp() + 900, 3600)
    pack_before(location, END_OF_TIME)
    fill(location, late)
    assert main(["compact", "--db", location, "--older-than", "0"]) == 0
    assert quarters(location) == [(1, 0.5, ""), (1, 0.05, ""), (1, 0.35, ""), (2, 0.3, ""), (1, None, "")]


def test_a_register_that_comes_once_an_hour_is_spread_over_that_hour(sqlite_file):
    for hour in range(6):
        times = range(3600 * hour + 15, 3600 * (hour + 1), 600)
        fill(sqlite_file, [reading(time, f'"{KWH}":{100 + hour**2}', protocol="dlms") for time in times])
        refresh.refresh(sqlite_file)
    assert [use for (use,) in quarters(sqlite_file, KWH)[:20:4]] == [0.25, 0.75, 1.25, 1.75, 2.25]


def test_a_glitch_or_a_gap_does_not_hide_that_a_register_comes_once_an_hour(sqlite_file):
    times = [15, *range(60 * 3600 + 15, 65 * 3600, 600)]
    values = {time: 100 + time // 3600 for time in times} | {times[3]: 0}
    fill(sqlite_file, [reading(time, f'"{KWH}":{value}', protocol="dlms") for time, value in values.items()])
    refresh.refresh(sqlite_file)
    assert set(quarters(sqlite_file, KWH)[: 4 * 64]) == {(0.25,)}


def test_the_past_is_not_read_again_for_one_more_reading(sqlite_file, monkeypatch):
    fill(sqlite_file, steady(range(0, 10 * 1440, 30)))
    refresh.refresh(sqlite_file)
    assert select(sqlite_file, "SELECT count(*) FROM rises") == [(21,)]  # a day's course, and its midnight
    fill(sqlite_file, steady([10 * 1440]))
    with open_database(sqlite_file) as database:
        [span] = map(pending.Span._make, select(sqlite_file, "SELECT meter, since, until FROM pending"))
        window = revise(database, span).window
    assert window.until - window.since < 6 * 3600


def test_a_clock_that_was_years_off_does_not_fill_the_table(sqlite_file):
    fill(sqlite_file, [reading(1, f'"{KWH}":99', timestamp="2000-01-01T00:00:00+01:00"), *steady([0, 15])])
    refresh.refresh(sqlite_file)
    assert quarters(sqlite_file, KWH) == [(None,), (0.3,), (None,)]


def test_a_reading_that_comes_during_a_refresh_is_not_forgotten(location, monkeypatch):
    def revise_and_store(database, span):
        revision = revise(database, span)
        fill(location, steady([5]))
        return revision

    fill(location, steady([0, 15]))
    monkeypatch.setattr(refresh, "revise", revise_and_store)
    for readings in (1, 2):
        refresh.refresh(location)
        assert quarters(location)[0] == (readings, 0.3, "")


def test_a_refresh_that_was_overtaken_does_not_write_what_is_outdated(location, monkeypatch):
    def revise_and_fall_behind(database, span):
        revision = revise(database, span)
        monkeypatch.setattr(refresh, "revise", revise)
        fill(location, steady([5]))
        refresh.refresh(location)
        return revision

    fill(location, steady([0, 15]))
    monkeypatch.setattr(refresh, "revise", revise_and_fall_behind)
    refresh.refresh(location)
    assert quarters(location)[0] == (2, 0.3, "")


def test_all_follows_readings_that_the_owner_has_deleted(location):
    fill(location, steady([0, 15]) + steady([0, 15], meter_id="TEST", boot=8))
    refresh.refresh(location)
    run_sql(location, "DELETE FROM readings WHERE meter = 'TEST'")
    assert main(["refresh", "--db", location, "--all"]) == 0
    assert quarters(location, f"meter, {KWH}") == [("E1", 0.3), ("E1", None)]
    assert select(location, "SELECT * FROM homes") == [("E1", "d1")]
