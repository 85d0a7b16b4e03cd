import gc
import os
from contextlib import ExitStack, suppress
from unittest import mock

import pytest

from host_tests.support import shared
from host_tests.support.broker import Mosquitto
from host_tests.support.dongle import dongle  # noqa: F401
from host_tests.support.online import online  # noqa: F401
from p1dongle.sim import install, interpreter

# Each takes a quarter of a minute or more. Begun last, it would leave the other workers idle meanwhile.
LONGEST_TESTS = {
    "test_an_updates_outcome_is_shown_where_it_was_uploaded",
    "test_no_english_is_left_and_every_phrase_is_reached",
    "test_the_end_of_a_period_brings_no_advice_that_nobody_can_use",
}


def pytest_configure(config):
    if not hasattr(config, "workerinput"):
        cleanup = ExitStack()
        config.add_cleanup(cleanup.close)
        cleanup.enter_context(shared.folder_for_this_run())
        # On Linux, for all that starts from here. A simulator's two processes then take turns without
        # interrupting each other, which saves up to a sixth of their CPU time.
        with suppress(AttributeError, OSError):
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


@pytest.hookimpl(optionalhook=True)
def pytest_testnodeready():
    """Builds the firmware while the workers collect. With a cold cache each would build it for itself."""
    with suppress(Exception):  # the tests that need it will say what is wrong
        install.firmware_files(interpreter.probe().arch)


def pytest_collection():
    gc.disable()  # nearly all that importing makes stays


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.originalname not in LONGEST_TESTS)


def pytest_collection_finish():
    gc.freeze()  # or every full collection walks all that the tests have imported
    gc.enable()


@pytest.fixture(scope="session", autouse=True)
def no_real_download():
    """A test that flashes a blank board must bring its own server. urllib opens no socket for this scheme."""
    with mock.patch("p1dongle.deploy.pinned.SITE", "nowhere:"):
        yield


@pytest.fixture
def broker(tmp_path):
    mosquitto = Mosquitto(tmp_path)
    yield mosquitto
    mosquitto.close()
