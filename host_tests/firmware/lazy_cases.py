"""Borrowing modules, on MicroPython."""

import sys

from firmware.runtime.lazy import borrow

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
