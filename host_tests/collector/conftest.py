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


def _csv_of(command, capsys):
    def run(location, *arguments, delimiter=","):
        capsys.readouterr()
        assert main([command, "--db", location, *arguments]) == 0
        return list(csv.DictReader(io.StringIO(capsys.readouterr().out, newline=""), delimiter=delimiter))

    return run


@pytest.fixture
def export(capsys):
    return _csv_of("export", capsys)


@pytest.fixture
def statement(capsys):
    return _csv_of("statement", capsys)
