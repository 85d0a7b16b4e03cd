"""Borrowing and forgetting modules, on MicroPython."""

import sys

from firmware.runtime.lazy import age_modules, borrow, need

SUMMING = ["firmware.journal." + name for name in ("summing", "days", "usage", "weeks", "shelf")]


def test_what_is_borrowed_in_one_import_is_shared_and_then_forgotten():
    summing = borrow(SUMMING[0])
    assert summing.days.shelves is summing.usage.weeks.shelves is summing.store.shelves
    assert not [name for name in SUMMING if name in sys.modules]
    assert borrow(SUMMING[-1]) is not summing.days.shelves


def test_an_import_that_fails_leaves_nothing_borrowed():
    try:
        borrow("firmware.journal.nothing")
    except ImportError:
        borrow(SUMMING[-1])
        assert SUMMING[-1] not in sys.modules
    else:
        raise AssertionError("no such module")


def use(leaf, is_large=False):
    """What the build makes of an import inside a function."""
    name = "meterport." + leaf
    need(is_large, name)
    was_loaded = name not in sys.modules
    __import__(name)
    return was_loaded


def wait(seconds):
    for _ in range(seconds):
        age_modules()


def test_what_was_needed_once_is_gone_a_second_later():
    assert use("identity") and not use("identity")
    wait(1)
    assert "meterport.identity" not in sys.modules and not hasattr(sys.modules["meterport"], "identity")
    wait(100)


def test_what_is_needed_again_and_again_stays_until_that_ends():
    for pause in 1, 3, 10:
        loads = 0
        for _ in range(50):
            loads += use("identity")
            borrow(SUMMING[-1])
            wait(pause)
        assert 1 < loads <= 12 and "meterport.identity" in sys.modules
        wait(30)
        assert "meterport.identity" not in sys.modules
        wait(100)


def test_a_large_module_displaces_the_step_before_but_two_do_not_take_turns_for_ever():
    use("units")
    use("identity")
    assert "meterport.units" in sys.modules
    use("options", True)
    assert "meterport.units" not in sys.modules
    assert sum(use(leaf, True) for leaf in ("objects", "options") * 50) <= 6
    wait(100)
