"""`export --spreadsheet`: what Excel opens by double-click where the decimal sign is a comma."""

import pytest

from host_tests.collector.samples import fill, reading
from p1dongle.cli import main


@pytest.fixture
def autumn_night(sqlite_file):
    stamps = ["2026-10-25T02:00:00+02:00", "2026-10-25T02:00:00+01:00", "2026-10-25T03:00:00+01:00"]
    fill(
        sqlite_file,
        [
            reading(seq, f'"gas_m3":{seq}.5{seq}0', timestamp=stamp, gas_timestamp=stamp, meter_id="0123")
            for seq, stamp in enumerate(stamps, 1)
        ],
    )
    return sqlite_file


def lines(location, tmp_path, *options):
    path = tmp_path / "out.csv"
    assert main(["export", "--db", location, "--spreadsheet", "-o", str(path), *options]) == 0
    assert path.read_bytes().startswith(b"\xef\xbb\xbf")
    return path.read_bytes().decode("utf-8-sig").split("\r\n")


def test_readings(autumn_night, tmp_path):
    assert lines(autumn_night, tmp_path)[:3] == [
        "timestamp;utc_offset_h;time_source;meter_id;dongle;boot;seq;gas_timestamp;gas_m3",
        "2026-10-25 02:00:00;2;meter;'0123;d1;7;1;2026-10-25 02:00:00;1,510",
        "2026-10-25 02:00:00;1;meter;'0123;d1;7;2;2026-10-25 02:00:00;2,520",
    ]


def test_readings_in_a_chosen_zone(autumn_night, tmp_path):
    line = lines(autumn_night, tmp_path, "--zone", "Asia/Kolkata")[1]
    assert line == "2026-10-25 05:30:00;5,5;meter;'0123;d1;7;1;2026-10-25 05:30:00;1,510"


def test_periods(autumn_night, tmp_path):
    assert lines(autumn_night, tmp_path, "--every", "hour")[:3] == [
        "start;end;utc_offset_h;meter_id;readings;gas_m3;estimated;restarted;complete",
        "2026-10-25 02:00:00;2026-10-25 02:00:00;2;'0123;1;1,010;;;yes",
        "2026-10-25 02:00:00;2026-10-25 03:00:00;1;'0123;1;1,010;;;yes",
    ]


def test_text_stays_text(sqlite_file, export):
    converted = ["=1+1", "-5", "@A1", "\t=1", "1.5", "1,5", "12-10", "WAAR", "falsch", "okt 5", "kr 12"]
    harmless = ["Møller; 1.5", 'a "b"\nc', "E0042"]
    fill(sqlite_file, [reading(seq, text=text) for seq, text in enumerate(converted + harmless)])
    cells = [row["text"] for row in export(sqlite_file, "--spreadsheet", delimiter=";")]
    assert cells == [f"'{text}" for text in converted] + harmless
