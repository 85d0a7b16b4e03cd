"""Small made-up inputs, each after a public bug report on another reader. Their values are model-labelled."""

import json
from datetime import datetime
from decimal import Decimal
from pathlib import Path

import pytest

from p1dongle.cli import main

FOLDER = Path(__file__).with_name("cases")
CASES = json.loads((FOLDER / "expected.json").read_text(), parse_float=Decimal)


def comparable(fields, names):
    return {
        name: datetime.fromisoformat(fields[name]) if name.endswith("timestamp") else fields[name]
        for name in names
    }


@pytest.mark.parametrize("name", CASES)
def test_case(name, capsys):
    case, path = CASES[name], str(FOLDER / f"{name}.bin")
    main(["decode", path, "--json", *case.get("args", [])])
    out, err = capsys.readouterr()
    if "says" in case:
        assert not out and case["says"] in err.replace(path, "")
        return
    reading, wanted = json.loads(out.splitlines()[-1], parse_float=Decimal), case.get("expect", {})
    assert comparable(reading, wanted) == comparable(wanted, wanted)
    assert not reading.keys() & case.get("absent", [])
