"""The busiest set-ups that a home has, with people on the page, in the memory of the small chips."""

import re

import pytest

from host_tests.support.heaps import LEAST_SYSTEM_HEAP, LEAST_UNDER_LOAD
from host_tests.support.released import SECOND, released_firmware
from p1dongle.bench.household import RUNS, live


@pytest.mark.parametrize("chip", RUNS)
@pytest.mark.long
def test_a_belgian_household_can_use_the_page_and_loses_nothing(chip):
    figures = live(chip, RUNS[chip])
    print(figures)
    assert figures.problems == []
    assert figures.at_rest.system_free >= LEAST_SYSTEM_HEAP
    assert figures.at_rest.system_least >= LEAST_UNDER_LOAD
    assert figures.at_rest.python_used < figures.python_peak <= figures.python_size


@pytest.mark.long
def test_a_release_that_has_no_room_for_that_household_fails():
    figures = live("esp32", RUNS["esp32"], firmware=released_firmware(SECOND))
    print(figures)
    assert re.search("heap grew|restarted.*to make room|gave 503", "; ".join(figures.problems))
