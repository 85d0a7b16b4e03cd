"""Changes of a register that are not use."""

import argparse
from decimal import Decimal

import pytest

from host_tests.collector.samples import fill, reading
from p1dongle.collector import page
from p1dongle.collector.registers import Sampler
from p1dongle.collector.selection import selected
from p1dongle.collector.summary import Summary


def summarise(location):
    with selected(argparse.Namespace(db=location, meter=None, start=None, end=None)) as selection:
        return Summary(selection)


def summary_of(location, values, step_s):
    fill(location, [reading(step_s * n, f'"energy_import_kwh":{value}') for n, value in enumerate(values)])
    return summarise(location)


def test_a_new_transformer_ratio_is_not_booked_as_use(sqlite_file):
    summary = summary_of(sqlite_file, ["16508.830", "16508.831", "660353.240", "660353.280"], 5)
    assert summary.registers["energy_import_kwh"].total == Decimal("0.041")
    assert "energy_import_kwh leapt 1 time" in page.render(summary)


def test_a_false_zero_that_lasts_is_no_baseline(sqlite_file):
    summary = summary_of(sqlite_file, [100, 101, 0, 0, 0, 0, 103], 1800)
    assert summary.registers["energy_import_kwh"].total == 3


@pytest.mark.parametrize(
    ("values", "step_s"),
    [([900_000, 902_000], 3600), ([1, 60], 3600), ([100, 2100], 30 * 86_400)],
    ids=["a factory", "a new meter", "a month's gap"],
)
def test_heavy_use_is_no_leap(sqlite_file, values, step_s):
    summary = summary_of(sqlite_file, values, step_s)
    assert summary.registers["energy_import_kwh"].total == values[1] - values[0]


@pytest.mark.parametrize("new", [300, 5], ids=["higher", "lower"])
def test_another_gas_meter_starts_afresh(sqlite_file, new):
    steps = [(100, "A"), (101, None), (102, "A"), (new, "B"), (new + 1, "B")]
    fill(sqlite_file, [reading(300 * n, gas_m3=m3, gas_meter_id=name) for n, (m3, name) in enumerate(steps)])
    assert summarise(sqlite_file).registers["gas_m3"].total == 3


def test_a_second_water_meter_has_its_own_id(sqlite_file):
    members = '"water_m3":1,"water_meter_id":"W1","water_2_m3":2,"water_2_meter_id":"W2"'
    fill(sqlite_file, [reading(0, members)])
    with selected(argparse.Namespace(db=sqlite_file, meter=None, start=None, end=None)) as selection:
        found = [(name, id) for row in selection.rows() for name, _, id in Sampler(selection).samples(row)]
    assert found == [("water_m3", "W1"), ("water_2_m3", "W2")]
