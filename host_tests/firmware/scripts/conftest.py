from contextlib import closing

import pytest

from host_tests.firmware.scripts.support import Peer, Scripts, Steered
from host_tests.support import heaps


@pytest.fixture
def scripted(dongle):
    """Makes a dongle that has joined its network, and gives its scripts."""

    def make(speed=50, **options):
        options.setdefault("meter", Steered())
        if "chip" not in options:
            options.setdefault("heap", heaps.EVERYTHING)
        device = dongle(speed=speed, **options)
        device.wait_for_log("[wifi] joined")
        return Scripts(device)

    return make


@pytest.fixture
def peer():
    with closing(Peer()) as server:
        yield server
