import csv
import io

import pytest

from host_tests.support.postgres import Postgres
from p1dongle.cli import main


@pytest.fixture(scope="session")
def postgres():
    cluster = Postgres()
    yield cluster
    cluster.close()


@pytest.fixture
def sqlite_file(tmp_path):
    return str(tmp_path / "readings.db")


@pytest.fixture(params=["sqlite", "postgres"])
def location(request, sqlite_file):
    """An empty database of each kind."""
    return sqlite_file if request.param == "sqlite" else request.getfixturevalue("postgres").create_database()


@pytest.fixture
def export(capsys):
    def run(location, *arguments, delimiter=","):
        assert main(["export", "--db", location, *arguments]) == 0
        return list(csv.DictReader(io.StringIO(capsys.readouterr().out, newline=""), delimiter=delimiter))

    return run
