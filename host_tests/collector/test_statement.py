"""`p1dongle statement`, and that `export` and `report` say the same of a period with gaps and swaps."""

import re
import time
from datetime import datetime, timedelta
from decimal import Decimal

import pytest

from host_tests.collector.samples import fill, reading, report_on, run_sql, select
from p1dongle.cli import main
from p1dongle.collector import page
from p1dongle.collector.fleet import tariff

FIRST = datetime.fromisoformat("2026-11-01T00:00+01:00")
NOVEMBER = ("--from", "2026-11-01", "--to", "2026-11-30")
KWH = "energy_import_kwh"


def hourly(first_day, last_day, start=1000, more=lambda hour: {}, **members):
    """0.3 kWh an hour. The days count from 1 November, and the reading at the last midnight is included."""
    return [
        reading(
            hour + 10_000,
            f'"{KWH}":{start + hour * Decimal("0.300")}',
            timestamp=(FIRST + timedelta(hours=hour)).isoformat(),
            **members | more(hour),
        )
        for hour in range(round(24 * first_day), round(24 * last_day) + 1)
    ]


def gas(absent=range(0), name="gas", id="G1", first=500):
    """0.25 m³ an hour, except on some days."""

    def members(hour):
        return {} if hour // 24 in absent else {f"{name}_m3": first + hour / 4, f"{name}_meter_id": id}

    return members


def columns(rows, *names):
    return [tuple(row[name] for name in names) for row in rows]


def test_a_row_for_a_meter(location, statement):
    fill(location, hourly(-1, 31, more=gas()))
    assert statement(location, *NOVEMBER, "--price", "import=0.25", "--price", "gas=1,40") == [
        {
            "home": "d1",
            "meter_id": "E1",
            "dongle": "d1",
            "start": "2026-11-01T00:00:00+01:00",
            "end": "2026-12-01T00:00:00+01:00",
            "complete": "yes",
            f"{KWH}_start": "1000.000",
            f"{KWH}_end": "1216.000",
            KWH: "216.000",
            "gas_m3_start": "500.0",
            "gas_m3_end": "680.0",
            "gas_m3": "180.00",
            "cost": "306.00",
            "estimated": "",
            "note": "",
        }
    ]


def test_a_gap_in_the_middle_takes_nothing_away(sqlite_file, statement):
    fill(sqlite_file, hourly(0, 3) + hourly(28, 30))
    assert columns(statement(sqlite_file, *NOVEMBER), "complete", KWH, "note") == [("yes", "216.000", "")]


@pytest.mark.parametrize(
    ("days", "silence"),
    [
        ([(0, 24), (34, 35)], ("2026-11-25 00:00", "2026-12-01 00:00")),
        ([(-5, -4), (6, 30)], ("2026-11-01 00:00", "2026-11-07 00:00")),
    ],
    ids=["at the end", "at the start"],
)
def test_a_gap_at_an_edge_is_a_gap_and_all_commands_agree(sqlite_file, statement, export, days, silence):
    fill(sqlite_file, [text for stretch in days for text in hourly(*stretch)])
    [line] = statement(sqlite_file, *NOVEMBER)
    assert (line[KWH], line["complete"], line["estimated"]) == ("216.000", "no", KWH)
    assert "estimated across a gap" in line["note"]
    assert columns(export(sqlite_file, "--every", "month", *NOVEMBER), KWH, "complete") == [("216.000", "no")]
    report = report_on(sqlite_file, "2026-11-01", "2026-11-30")
    [gap] = report.summaries[0].silences.listed()
    assert (f"{gap.before:%F %R}", f"{gap.after:%F %R}") == silence
    html = page.render(report)
    assert "<b>216.000 kWh</b> <small>incomplete" in html and "By time: 1 gap" in html


def test_a_report_up_to_a_coming_day_has_no_gap_in_the_future(sqlite_file, monkeypatch):
    fill(sqlite_file, hourly(0, 2))
    monkeypatch.setattr(time, "time", lambda: FIRST.timestamp() + 2 * 86_400 + 60)
    assert report_on(sqlite_file, "2026-11-01", "2026-11-30").summaries[0].silences.count == 0


def test_a_dongle_that_has_died(sqlite_file, statement, export):
    fill(sqlite_file, hourly(-31, -30) + hourly(-1, 9))
    assert columns(export(sqlite_file, "--every", "month"), KWH, "complete") == [
        ("223.200", "yes"),
        ("64.800", "no"),
    ]
    note = f"{KWH}: no value after 2026-11-10 00:00"
    assert columns(statement(sqlite_file, *NOVEMBER), KWH, "complete", "note") == [("64.800", "no", note)]
    [line] = statement(sqlite_file, "--from", "2027-06-01", "--to", "2027-06-30", "--price", "import=1")
    assert (line["meter_id"], line["complete"], line["cost"]) == ("E1", "no", "")
    assert line["note"].endswith("from 2026-10-01 00:00 to 2026-11-10 00:00")


def test_a_gas_meter_that_has_fallen_silent_is_missed_for_a_month(sqlite_file, statement):
    fill(sqlite_file, hourly(-3, 31, more=gas(absent=range(-1, 99))) + hourly(61, 61))
    [line] = statement(sqlite_file, *NOVEMBER)
    assert (line["complete"], line["note"]) == ("no", "gas_m3: no value after 2026-10-30 23:00")
    [line] = statement(sqlite_file, "--from", "2026-12-01", "--to", "2026-12-31")
    assert (line["complete"], line["note"]) == ("yes", "gas_m3: taken as removed since 2026-10-30 23:00")


@pytest.fixture
def swapped(sqlite_file):
    """On 5 November. The same gas meter is paired again on the 8th."""
    unpaired = gas(absent=range(4, 7))
    fill(sqlite_file, hourly(0, 4, more=unpaired, meter_id="OLD"))
    fill(sqlite_file, hourly(4, 10, Decimal("-28.8"), unpaired, meter_id="NEW", boot=8))
    return sqlite_file


def test_a_home_is_followed_across_a_swap(swapped, statement):
    period = ("--from", "2026-11-01", "--to", "2026-11-10")
    assert main(["fleet", "--db", swapped, "--name", "d1", "Flat 3"]) == 0
    rows = statement(swapped, *period)
    assert columns(
        rows, "home", "meter_id", "complete", f"{KWH}_start", KWH, "gas_m3_start", "gas_m3_end"
    ) == [
        ("Flat 3", "OLD", "no", "1000.000", "28.800", "500.0", "523.75"),
        ("Flat 3", "NEW", "no", "0.000", "43.200", "523.75", "560.0"),
    ]
    assert all("meter NEW has replaced OLD since 2026-11-05 00:00" in row["note"] for row in rows)
    rows = statement(swapped, *period, "--per-home")
    assert columns(rows, "meter_id", "complete", KWH, "gas_m3") == [("OLD NEW", "yes", "72.000", "60.00")]
    assert columns(statement(swapped, "--from", "2026-11-09", "--to", "2026-11-10"), "meter_id") == [("NEW",)]


def test_gas_is_followed_by_its_own_id_however_the_exports_are_cut(swapped, export):
    days = export(swapped, "--every", "day")
    assert [Decimal(day["gas_m3"]) for day in days] == [6] * 10
    assert [day["complete"] for day in days] == ["yes"] * 3 + ["no"] * 4 + ["yes"] * 3
    for day in days:
        date = day["start"][:10]
        assert export(swapped, "--every", "day", "--from", date, "--to", date)[0]["gas_m3"] == day["gas_m3"]
    assert report_on(swapped, meters=["NEW", "OLD"]).usage.total("gas_m3") == 60


def test_a_meter_alone_has_the_gas_that_was_handed_over_to_it(swapped, export, statement):
    period = ("--from", "2026-11-01", "--to", "2026-11-10")
    [month] = export(swapped, "--every", "month", "--meter", "NEW")
    assert month["gas_m3"] == statement(swapped, *period)[1]["gas_m3"] == "36.25"


def test_gas_that_is_not_paired_again_is_missed_with_the_new_meter(sqlite_file, statement, export):
    fill(sqlite_file, hourly(-7, -6, more=gas(), meter_id="OLD"))
    fill(sqlite_file, hourly(-6, 0, meter_id="NEW", boot=8) + hourly(30, 30, meter_id="NEW", boot=8))
    note = "gas_m3: no value after 2026-10-26 00:00"
    assert columns(statement(sqlite_file, *NOVEMBER), "meter_id", "complete", "note") == [("NEW", "no", note)]
    assert columns(export(sqlite_file, "--every", "month", *NOVEMBER), "complete") == [("no",)]


def test_gas_that_stalls_for_months_is_the_same_in_every_command(sqlite_file, statement, export):
    def stalled(hour):
        hour = -240 if -240 < hour < 1200 else hour
        return gas()(hour) | {"gas_timestamp": (FIRST + timedelta(hours=hour)).isoformat()}

    fill(sqlite_file, hourly(-12, 52, more=stalled)[::6])
    assert columns(export(sqlite_file, "--every", "month", *NOVEMBER), "gas_m3", "complete") == [
        ("180.000", "no")
    ]
    assert columns(statement(sqlite_file, *NOVEMBER), "gas_m3", "complete") == [("180.000", "no")]
    assert report_on(sqlite_file, "2026-12-01").usage.total("gas_m3") == 22 * 6


def test_import_is_missed_for_ever(sqlite_file, statement, export):
    only_export = [text.replace("import", "export") for text in hourly(-90, 30, boot=8)[::24]]
    fill(sqlite_file, hourly(-90, -89) + only_export)
    assert statement(sqlite_file, *NOVEMBER)[0]["complete"] == "no"
    assert export(sqlite_file, "--every", "month", *NOVEMBER)[0]["complete"] == "no"


def test_an_hourly_list_that_was_lost_is_no_closing_value(sqlite_file, statement):
    def norwegian(minute):
        hour = minute // 60 - (minute // 60 == 24)  # the dongle repeats the value from 23:00
        members = {"protocol": "dlms", "power_w": 6000, KWH: 100 + 6 * hour, "energy_import_estimate_kwh": 1}
        return reading(
            minute, timestamp=(FIRST + timedelta(minutes=minute, seconds=15)).isoformat(), **members
        )

    fill(sqlite_file, map(norwegian, range(0, 49 * 60, 20)))
    rows = statement(sqlite_file, "--from", "2026-11-01", "--to", "2026-11-01")
    assert columns(rows, KWH, "complete", "estimated") == [("144.000", "no", KWH)]


def test_a_new_meter_whose_clock_was_not_set_is_still_the_new_one(sqlite_file, statement):
    unset = reading(1, f'"{KWH}":0.000', timestamp="2020-01-01T00:00:00+01:00", meter_id="NEW", boot=8)
    fill(
        sqlite_file,
        [*hourly(0, 1, meter_id="OLD"), unset, *hourly(1, 2, Decimal("-7.2"), meter_id="NEW", boot=8)],
    )
    days = ("--from", "2026-11-01", "--to", "2026-11-02")
    assert columns(statement(sqlite_file, *days), "meter_id", "complete") == [("OLD", "no"), ("NEW", "no")]
    assert columns(statement(sqlite_file, *days, "--per-home"), KWH, "complete") == [("14.400", "yes")]


def test_an_old_and_a_new_meter_are_priced_apart(sqlite_file, statement):
    fill(sqlite_file, hourly(0, 1, meter_id="OLD"))
    fill(
        sqlite_file,
        hourly(1, 2, 0, lambda hour: {"energy_import_t2_kwh": hour * 3 / 10}, meter_id="NEW", boot=8),
    )
    assert statement(sqlite_file, *NOVEMBER, "--per-home", "--price", "import=1")[0]["cost"] == "14.40"
    prices = (
        "--price",
        "import=1",
        "--price",
        "import_t2=2",
    )  # nobody knows the old meter's share in tariff 2
    assert columns(statement(sqlite_file, *NOVEMBER, *prices), "cost") == [("",), ("14.40",)]
    [row] = statement(sqlite_file, *NOVEMBER, "--per-home", *prices)
    assert row["cost"] == "" and "do not fit" in row["note"]


def test_two_water_meters_that_change_channels_lose_nothing(sqlite_file, export):
    def water(hour):
        cold, hot = ("water", "water_2") if hour < 30 else ("water_2", "water")
        return gas(range(1, 2), cold, "COLD")(hour) | gas(range(1, 2), hot, "HOT", 510)(hour)

    fill(sqlite_file, hourly(0, 3, more=water))
    assert columns(export(sqlite_file, "--every", "month"), "water_m3", "water_2_m3") == [("18.00", "18.00")]


@pytest.mark.parametrize("id", ["G1", "00000000"])
def test_neighbours_whose_gas_meters_have_one_id_are_kept_apart(sqlite_file, statement, id):
    fill(sqlite_file, hourly(0, 2, more=gas(id=id)))
    fill(sqlite_file, hourly(1, 2, more=gas(id=id, first=520), meter_id="E2"), "d2")
    assert columns(statement(sqlite_file, *NOVEMBER), "gas_m3") == [("12.00",), ("6.00",)]


def test_export_and_report_both_add_several_meters_up(sqlite_file, export, capsys):
    fill(sqlite_file, hourly(0, 2))
    fill(sqlite_file, hourly(0, 1, meter_id="E2"), "d2")
    both = ("--meter", "E1", "--meter", "E2")
    assert columns(export(sqlite_file, "--every", "day", *both), KWH, "complete") == [
        ("14.400", "yes"),
        ("7.200", "no"),
    ]
    assert main(["report", "--db", sqlite_file, "-o", "-", *both]) == 0
    html = capsys.readouterr().out
    assert "<b>21.600 kWh</b>" in html
    assert re.findall("<h1.*?>(.*?)</h1>", html) == ["Meters E1, E2", "Meter E1", "Meter E2"]


@pytest.mark.parametrize(
    ("prices", "cost"),
    [
        ("import=0.25", "7.50"),
        ("IMPORT=.25 export=0,05", "7.25"),
        ("import=0.25 import_t2=0.27", "7.90"),
        ("import_t1=0.25 energy_import_t2_kwh=0.27 export=-0.01", "7.95"),
        ("import_t2=0.27", None),  # tariff 1 has no price
        ("export=0.05 export_t2=0.06", None),  # the meter has no tariffs for export
        ("water=1.005 water_2_m3=0", "1.01"),
        ("water=2", "6.00"),
        ("export=0.0001", "0.00"),
    ],
)
def test_cost(prices, cost):
    use = {KWH: 30, "energy_import_t1_kwh": 10, "energy_import_t2_kwh": 20, "energy_export_kwh": 5}
    found = tariff.cost(use | {"water_m3": 1, "water_2_m3": 2}, dict(map(tariff.price, prices.split())))
    assert (found if found is None else str(found)) == cost


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--price 0.25", "such as import=0.25"),
        ("--price import=€0.25", "without a currency"),
        ("--price import=1,000.5", "such as import=0.25"),
        ("--price power=1", "knows no power"),
        ("--from 01/11/2026", "a date such as"),
        ("--from 2026-11-01T08:00", "a date such as"),
        ("--to 9999-12-31", "to 2199"),
    ],
)
def test_a_wrong_option_is_explained(options, cause, capsys):
    with pytest.raises(SystemExit):
        main(["statement", *NOVEMBER, *options.split()])
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--to 2026-10-31", "before --from"),
        ("--price gas=1 --price gas_m3=2", "two amounts"),
        ("", "no database"),
    ],
)
def test_a_wrong_choice_is_explained(sqlite_file, options, cause, capsys):
    assert main(["statement", "--db", sqlite_file, *NOVEMBER, *options.split()]) == 1
    assert cause in capsys.readouterr().err


def test_for_a_spreadsheet(sqlite_file, tmp_path):
    fill(sqlite_file, hourly(0, 1, meter_id="0123"))
    path, day = tmp_path / "out.csv", ("--from", "2026-11-01", "--to", "2026-11-01")
    assert (
        main(
            ["statement", "--db", sqlite_file, *day, "--spreadsheet", "--price", "import=1", "-o", str(path)]
        )
        == 0
    )
    assert path.read_bytes().startswith(b"\xef\xbb\xbfhome;")
    expected = "d1;'0123;d1;2026-11-01 00:00:00;2026-11-02 00:00:00;yes;1000,000;1007,200;7,200;7,20;;"
    assert path.read_text("utf-8").splitlines()[1] == expected


def test_a_past_period_does_not_wait_for_what_the_collector_has_just_stored(sqlite_file, statement):
    fill(sqlite_file, hourly(-400, -399))
    day = ("--from", "2025-09-27", "--to", "2025-09-27")
    statement(sqlite_file, *day)
    fill(sqlite_file, [reading(1, timestamp=datetime.now().astimezone().isoformat())])
    assert columns(statement(sqlite_file, *day), KWH) == [("7.200",)]
    assert select(sqlite_file, "SELECT count(*) FROM pending") == [(1,)]


def test_a_user_who_may_only_read_is_told_what_is_missing(postgres, statement, capsys):
    url = postgres.create_database()
    fill(url, hourly(0, 1))
    statement(url, *NOVEMBER)
    fill(url, hourly(1, 2))
    run_sql(url, "CREATE ROLE clerk LOGIN; GRANT SELECT ON ALL TABLES IN SCHEMA public TO clerk")
    assert main(["statement", "--db", url.replace("test@", "clerk@"), *NOVEMBER]) == 0
    output = capsys.readouterr()
    assert ",7.200," in output.out
    assert "latest readings are not summed up" in output.err and "permission denied" in output.err
