"""What `collect` runs beside itself: `p1dongle refresh`, and `p1dongle compact` if that is asked for.

Each run is a process of its own, so it neither slows the collector down nor takes it along in a failure.
"""

import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

COMPACT_EVERY_S = 86_400
AFTER_FAILURE_S = 3600
# `refresh` rests for a multiple of the time that it took, so a small fleet's quarters are nearly live.
REST_FACTOR = 30
SHORTEST_REST_S, LONGEST_REST_S = 60, 900
STOP_CHECK_S = 0.2

log = logging.getLogger(__name__)


def compacting(location: str, days: float) -> AbstractContextManager[None]:
    """At the start of a `with` block, and then once a day."""

    def rest(succeeded: bool, _took_s: float) -> float:
        return COMPACT_EVERY_S if succeeded else AFTER_FAILURE_S

    return _repeating(["compact", f"--older-than={days}"], location, rest)


def refreshing(location: str) -> AbstractContextManager[None]:
    def rest(_succeeded: bool, took_s: float) -> float:
        return min(max(REST_FACTOR * took_s, SHORTEST_REST_S), LONGEST_REST_S)

    return _repeating(["refresh"], location, rest)


@contextmanager
def _repeating(words: list[str], location: str, rest: Callable[[bool, float], float]) -> Iterator[None]:
    stopping = threading.Event()

    def repeat() -> None:
        while not stopping.is_set():
            began = time.monotonic()
            succeeded = _run(words, location, stopping)
            stopping.wait(rest(succeeded, time.monotonic() - began))

    thread = threading.Thread(target=repeat, name=words[0], daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()


def _run(words: list[str], location: str, stopping: threading.Event) -> bool:
    command = [sys.executable, "-P", "-m", "p1dongle", *words]
    environment = {**os.environ, "P1DONGLE_DB": location}  # a URL may hold a password
    try:
        # Its progress and errors go straight to our standard error.
        process = subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)
    except OSError as error:
        log.warning("cannot start %s (%s); trying again later", words[0], error)
        return False
    with process:
        while process.poll() is None:
            if stopping.wait(STOP_CHECK_S):
                process.kill()  # which loses nothing
                return False
        for line in process.communicate()[0].splitlines():
            log.info("%s", line)
    if process.returncode:
        log.warning("%s failed with status %d; trying again later", words[0], process.returncode)
    return process.returncode == 0
