from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from host_tests.collector.samples import fill, reading
from p1dongle.cli import main


def test_values_are_exact_and_unknown_is_empty(location, export):
    late = '"gas_m3":1.500,"factor":0.0000001,"peaks":[{"w":2.50,"at":null}]'
    fill(location, [reading(1, late), reading(0, '"energy_import_kwh":99999999999999.001,"power_w":-5')])
    first, second = export(location)
    assert first == {
        "timestamp": "2026-12-20T12:00:00+01:00",
        "time_source": "meter",
        "meter_id": "E1",
        "dongle": "d1",
        "boot": "7",
        "seq": "0",
        "energy_import_kwh": "99999999999999.001",
        "power_w": "-5",
        "gas_m3": "",
        "factor": "",
        "peaks": "",
    }
    assert (second["gas_m3"], second["factor"], second["power_w"]) == ("1.500", "0.0000001", "")
    assert second["peaks"] == '[{"w":2.50,"at":null}]'
    assert export(location, "--decimal-comma", delimiter=";")[1]["gas_m3"] == "1,500"


def test_text_stays_text(sqlite_file, export):
    risky = [
        "=1+1",
        "+1",
        "-1",
        "@A1",
        "\t=1",
        "\r=1",
        " =1",
        "007",
        "1E5",
        "1-2",
        "(5)",
        "TRUE",
        "MAR1",
        "'a",
    ]
    harmless = ["E0042", 'a,"b"\nc', "Ørsted", "2026-12-20T12:00:00+01:00", "market", ""]
    meter = "6970631401234567"
    texts = risky + harmless
    fill(sqlite_file, [reading(n, meter_id=meter, text=text, **{"=name": 1}) for n, text in enumerate(texts)])
    rows = export(sqlite_file, "--meter", meter)
    assert [row["text"] for row in rows] == [f"'{text}" for text in risky] + harmless
    assert (rows[0]["meter_id"], rows[0]["'=name"]) == (f"'{meter}", "1")
    assert [row["text"] for row in export(sqlite_file, "--plain")] == texts


@pytest.mark.parametrize(("day", "hours"), [("2026-03-29", 23), ("2026-10-25", 25)])
def test_periods_follow_the_meters_clock(location, export, day, hours):
    midnight = datetime.fromisoformat(day).replace(tzinfo=UTC)
    times = [(midnight + timedelta(hours=n)).astimezone(ZoneInfo("Europe/Brussels")) for n in range(-30, 50)]
    fill(location, [reading(n, timestamp=time.isoformat()) for n, time in enumerate(times)])
    rows = export(location, "--from", day, "--to", day)
    assert len(rows) == hours
    assert [row["timestamp"][:16] for row in (rows[0], rows[-1])] == [f"{day}T00:00", f"{day}T23:00"]
    assert len(export(location, "--from", f"{day}T01:00", "--to", f"{day}T04:00")) == hours - 21
    assert len(export(location, "--from", f"{day}T00:00Z", "--to", f"{day}T03:00Z")) == 3


def test_choosing_among_meters(location, export, capsys):
    fill(location, [reading(0), reading(1, meter_id="E2"), reading(2, meter_id=None)])
    assert [row["seq"] for row in export(location, "--meter", "dongle:d1")] == ["2"]
    assert main(["export", "--db", location, "--list"]) == 0
    assert capsys.readouterr().out.split() == ["E1", "E2", "dongle:d1"]
    assert main(["export", "--db", location]) == 1
    assert "--meter from E1, E2, dongle:d1" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--meter E9", "no meter E9"),
        ("--from yesterday", "--from takes"),
        ("--from 2027-01-01 --to 9999-12-31", "they run from 2026-12-20T12:00:00+01:00"),
        ("-o {}", "the database itself"),
        ("-o {}/x.csv", "cannot write"),
    ],
)
def test_mistakes_are_explained(sqlite_file, capsys, arguments, cause):
    fill(sqlite_file, [reading(0)])
    assert (
        main(["export", "--db", sqlite_file, *(each.format(sqlite_file) for each in arguments.split())]) == 1
    )
    assert cause in capsys.readouterr().err
