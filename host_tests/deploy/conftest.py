import sys

import pytest
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from host_tests.deploy.bootloader import Bootloader
from p1dongle.deploy import login, update
from p1dongle.sim.esp32.sockets import READABLE
from p1dongle.sim.esp32.stack import Stack
from p1dongle.sim.install import PASSWORD


@pytest.fixture(autouse=True)
def usb(monkeypatch):
    """Plugs in the only USB ports that the commands and esptool can see: never this machine's own."""
    found, real = [], list_ports.comports
    for name, module in list(sys.modules.items()):
        if name.startswith(("serial", "esp", "mpremote")):
            for attribute in [key for key, value in vars(module).items() if value is real]:
                monkeypatch.setattr(module, attribute, lambda: found)

    def plug(device, vid=0x10C4):
        found.append(ListPortInfo(device, skip_link_detection=True))
        found[-1].vid = vid

    return plug


@pytest.fixture(autouse=True)
def quick_uploads(monkeypatch):
    """The clock slows to real time for a client's next bytes. It need not while the last are unread."""
    awaiting = Stack.awaiting_peer

    def starved(waiter):
        return not (hasattr(waiter, "readiness") and waiter.readiness() & READABLE)

    monkeypatch.setattr(
        Stack, "awaiting_peer", lambda self: awaiting(self) and any(map(starved, self.awaited))
    )


@pytest.fixture
def bootloader():
    made = []
    yield lambda chip: made.append(Bootloader(chip)) or made[-1]
    for one in made:
        one.close()


@pytest.fixture
def quick_polls(monkeypatch):
    monkeypatch.setattr(update, "POLL_S", 0.1)
    monkeypatch.setattr(login, "RETRY_S", 0.5)
    monkeypatch.setenv("P1DONGLE_PASSWORD", PASSWORD)
