"""An update finds room beside the fullest history, and takes the journal's if the owner says so."""

import pytest

from host_tests.deploy.support import full_journal
from p1dongle import cli

pytestmark = pytest.mark.usefixtures("quick_polls")


def test_an_update_drops_the_oldest_readings_only_when_told_to(dongle, capsys):
    device = dongle(speed=500, start=False)
    device.flash.write_files(full_journal(36))
    device.start().wait_for_port()
    assert cli.main(["update", device.url, "--wait", "0"]) == 1
    assert "--drop-journal" in capsys.readouterr().err and len(device.read_files("/data/journal")) == 36

    assert cli.main(["update", device.url, "--wait", "0", "--drop-journal"]) == 0
    left = device.read_files("/data/journal")
    assert "/data/journal/1.j1" not in left and "/data/journal/36.j1" in left


def test_an_update_fits_beside_the_fullest_history(dongle):
    """Only the files' sizes matter. Days and registers are kept for up to 1,141 days."""
    sizes = {"quarters/%d.q3": (8, 672 * 72), "days/%d.d2": (38, 4030), "registers/%d.r1": (35, 4012)}
    sizes |= {"prices/%d.p1": (10, 672 * 6), "prices/contracts%d": (1, 120 * 260)}
    device = dongle(meter=None, speed=500, start=False, settings={"time.server": ""})
    for name, (count, size) in sizes.items():
        device.flash.write_files({"/data/" + name % number: bytes(size) for number in range(1, count + 1)})
    device.start().wait_for_port()
    assert cli.main(["update", device.url, "--wait", "0"]) == 0
