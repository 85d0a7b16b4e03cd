"""How fast a register may rise. Values are in thousandths of their unit."""

from micropython import const

RESCALED = "?"  # in place of a meter's id: the ratios or scales have changed, so any value may come next

_LEEWAY_S = const(300)  # for coarse registers, and for clocks that disagree


def may_rise(rise: int, seconds: int, flow: int) -> bool:
    """`flow` is the most that an hour can add."""
    return 0 <= rise * 3600 <= flow * (seconds + _LEEWAY_S)
