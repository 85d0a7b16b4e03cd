"""Further seeds, for `make slow`."""

from host_tests.firmware.journal.mishap_cases import mix_mishaps


def test_any_mix_of_mishaps_adds_up():
    mix_mishaps(range(2, 6))
