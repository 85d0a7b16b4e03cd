"""Loading and forgetting modules, on MicroPython. Without the build there is no archive to load from."""

import sys

from firmware.runtime.memory import loader

ROOMY, CROWDED = 100_000, 5_000
loads = []


def start(free):
    loader.import_module = lambda name: loads.append(name) or __import__(name)
    loader.collect_garbage = lambda _: free
    loader._free = free
    wait(100)
    loads.clear()


def use(*leaves):
    """What the build makes of an import inside a function."""
    return loader.need(*["meterport." + leaf for leaf in leaves])


def is_loaded(leaf):
    return "meterport." + leaf in sys.modules


def wait(seconds):
    for _ in range(seconds):
        loader.age_modules()


def test_what_was_needed_once_is_gone_a_second_later():
    start(ROOMY)
    assert use("identity") is use("identity") and len(loads) == 1
    wait(1)
    assert not is_loaded("identity") and not hasattr(sys.modules["meterport"], "identity")


def test_a_module_comes_after_what_it_imports_and_they_go_together():
    start(ROOMY)
    assert use("units", "fields").describe("power_w") == ("W", "gauge")
    assert loads == ["meterport.units", "meterport.fields"]
    wait(1)
    assert not is_loaded("units") and not is_loaded("fields")


def test_what_is_needed_again_and_again_stays_until_that_ends():
    for pause in 1, 3, 10:
        start(ROOMY)
        for _ in range(50):
            use("identity")
            wait(pause)
        assert 1 < len(loads) <= 12 and is_loaded("identity")
        wait(31)
        assert not is_loaded("identity")


def test_others_make_way_only_in_a_crowded_heap():
    for free, stays in (ROOMY, True), (CROWDED, False):
        start(free)
        for _ in range(10):
            use("identity")
            wait(1)
        use("units")
        assert is_loaded("identity") == stays


def test_two_modules_do_not_take_turns_for_ever():
    start(CROWDED)
    for leaf in ("identity", "units") * 50:
        use(leaf)
    assert 2 < len(loads) <= 8


def test_many_busy_modules_make_way_before_the_heap_is_full():
    start(CROWDED)
    leaves = "identity", "units", "ratios", "objects", "options"
    for leaf in leaves * 10:
        use(leaf)
        assert sum(map(is_loaded, leaves)) <= 4


def test_an_import_that_fails_can_be_tried_again():
    start(ROOMY)
    for _ in range(2):
        try:
            use("nothing")
        except ImportError:
            wait(1)
    assert loads == ["meterport.nothing"] * 2
