import gc

import pytest

from host_tests.support.broker import Mosquitto
from host_tests.support.dongle import dongle  # noqa: F401
from host_tests.support.online import online  # noqa: F401


def pytest_collection_finish():
    gc.freeze()  # or every full collection walks all that the tests have imported


@pytest.fixture
def broker(tmp_path):
    mosquitto = Mosquitto(tmp_path)
    yield mosquitto
    mosquitto.close()
