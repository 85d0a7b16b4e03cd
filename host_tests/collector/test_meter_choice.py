"""A HAN meter names itself only in its longer lists, so a dongle's first readings may have no meter id."""

from host_tests.collector.samples import fill, reading
from p1dongle.cli import main


def test_readings_from_before_the_meter_named_itself_are_no_second_meter(location, capsys):
    fill(location, [reading(1, meter_id=None), reading(2, meter_id=None), reading(3), reading(4)])
    assert main(["export", "--db", location]) == 0
    assert [line.split(",")[2] for line in capsys.readouterr().out.splitlines()[1:]] == ["E1", "E1"]
    assert main(["export", "--db", location, "--meter", "dongle:d1"]) == 0


def test_a_meter_that_never_names_itself_is_a_meter(location, capsys):
    fill(location, [reading(1, meter_id=None), reading(2, meter_id=None), reading(3, boot=8)])
    assert main(["export", "--db", location]) == 1
    assert "--meter from E1, dongle:d1" in capsys.readouterr().err


def test_a_meter_without_id_counts_although_the_dongle_ran_on_through_its_swap(sqlite_file, statement):
    old = [reading(3600 * hour, meter_id=None, energy_import_kwh=500 + hour) for hour in range(5)]
    fill(sqlite_file, old + [reading(3600 * hour, energy_import_kwh=hour) for hour in range(5, 8)])
    rows = statement(sqlite_file, "--from", "2026-12-20", "--to", "2026-12-20")
    assert [(row["meter_id"], row["energy_import_kwh"]) for row in rows] == [("dongle:d1", "4"), ("E1", "2")]
