"""Changes of a register that are not use."""

from decimal import Decimal

import pytest

from host_tests.collector.samples import fill, reading, report_on
from p1dongle.collector import page
from p1dongle.collector.database import open_database
from p1dongle.collector.registers import Sampler
from p1dongle.collector.selection import Selection

KWH = "energy_import_kwh"


def report_of(location, values, step_s):
    fill(location, [reading(step_s * n, f'"{KWH}":{value}') for n, value in enumerate(values)])
    return report_on(location)


def test_a_new_transformer_ratio_is_not_booked_as_use(sqlite_file):
    report = report_of(sqlite_file, ["16508.830", "16508.831", "660353.240", "660353.280"], 5)
    assert report.usage.total(KWH) == Decimal("0.041")
    assert "energy_import_kwh restarted" in page.render(report)


def test_a_false_zero_that_lasts_is_no_baseline(sqlite_file):
    report = report_of(sqlite_file, [100, 101, 0, 0, 0, 0, 103], 1800)
    assert report.usage.total(KWH) == 3


@pytest.mark.parametrize(
    ("values", "step_s"),
    [([900_000, 902_000], 3600), ([1, 60], 3600), ([100, 2100], 30 * 86_400)],
    ids=["a factory", "a new meter", "a month's gap"],
)
def test_heavy_use_is_no_leap(sqlite_file, values, step_s):
    report = report_of(sqlite_file, values, step_s)
    assert report.usage.total(KWH) == values[1] - values[0]


@pytest.mark.parametrize("new", [300, 5], ids=["higher", "lower"])
def test_another_gas_meter_starts_afresh(sqlite_file, new):
    steps = [(100, "A"), (101, None), (102, "A"), (new, "B"), (new + 1, "B")]
    fill(sqlite_file, [reading(300 * n, gas_m3=m3, gas_meter_id=name) for n, (m3, name) in enumerate(steps)])
    assert report_on(sqlite_file).usage.total("gas_m3") == 3


def test_a_second_water_meter_has_its_own_id(sqlite_file):
    members = '"water_m3":1,"water_meter_id":"W1","water_2_m3":2,"water_2_meter_id":"W2"'
    fill(sqlite_file, [reading(0, members)])
    with open_database(sqlite_file) as database:
        selection = Selection(database, "E1")
        found = [(each.register, each.submeter) for each in Sampler(selection).samples(selection.first())]
    assert found == [("water_m3", "water_m3 W1"), ("water_2_m3", "water_m3 W2")]
