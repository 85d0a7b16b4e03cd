"""How long to wait, in real time, for a program on this host. The busier the host, the longer."""

import os
import time
from functools import lru_cache

import psutil


def stretched(seconds: float) -> float:
    """What takes that long on an idle host may take this long now."""
    return seconds * _programs_per_core(int(time.monotonic()))


def deadline(seconds: float) -> float:
    """On the scale of `time.monotonic`."""
    return time.monotonic() + stretched(seconds)


@lru_cache(maxsize=1)
def _programs_per_core(_second: int) -> float:
    return max(1, psutil.getloadavg()[0] / (os.cpu_count() or 1))
