"""A journal that fills the flash after MQTT was turned off gives way to an update, if the owner says so."""

import pytest

from host_tests.deploy.support import full_journal
from p1dongle import cli

pytestmark = pytest.mark.usefixtures("quick_polls")


def test_an_update_drops_the_oldest_readings_only_when_told_to(dongle, capsys):
    device = dongle(speed=500, start=False)
    device.flash.write_files(full_journal(32))
    device.start().wait_for_port()
    assert cli.main(["update", device.url, "--wait", "0"]) == 1
    assert "--drop-journal" in capsys.readouterr().err and len(device.read_files("/data/journal")) == 32

    assert cli.main(["update", device.url, "--wait", "0", "--drop-journal"]) == 0
    left = device.read_files("/data/journal")
    assert "/data/journal/1.j1" not in left and "/data/journal/32.j1" in left
