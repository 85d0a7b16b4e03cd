"""Leaves further cases of a parametrised test to `make slow`. One like them stays in `make test`."""

import pytest


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)
