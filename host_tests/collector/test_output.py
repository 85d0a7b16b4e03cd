"""Where the commands write, and what they say when they cannot go on."""

import os
import subprocess
import sys

import pytest

from host_tests.collector.samples import fill, reading
from p1dongle.cli import main

EXPORT = [sys.executable, "-m", "p1dongle", "export", "--db"]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("count", [1, 1000])
def test_a_full_disk_is_named(sqlite_file, count, monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)  # so that one reading fails only at the last flush
    fill(sqlite_file, [reading(seq) for seq in range(count)])
    with open("/dev/full", "w") as full:
        export = subprocess.run([*EXPORT, sqlite_file], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (export.returncode, export.stderr) == (1, "p1dongle export: No space left on device\n")


def test_the_list_of_meters_goes_to_the_output_file(sqlite_file, tmp_path):
    fill(sqlite_file, [reading(0)])
    assert main(["export", "--db", sqlite_file, "--list", "-o", str(tmp_path / "meters")]) == 0
    assert (tmp_path / "meters").read_text() == "E1\n"


def test_an_argument_in_another_encoding_is_named(sqlite_file, capsys):
    fill(sqlite_file, [reading(0)])
    assert main(["export", "--db", sqlite_file, "--meter", os.fsdecode(b"caf\xe9")]) == 1
    assert "UTF-8" in capsys.readouterr().err


def test_the_home_of_an_unknown_user_is_no_database(capsys):
    assert main(["export", "--db", "~no-such-user/p1dongle.db"]) == 1
    assert "there is no database" in capsys.readouterr().err


def test_the_help_keeps_its_capitals(capsys):
    with pytest.raises(SystemExit):
        main(["collect", "--help"])
    assert "Store readings from MQTT" in capsys.readouterr().out
