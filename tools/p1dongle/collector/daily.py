"""`collect --compact-older-than`: run `p1dongle compact` at the start, and then once a day.

It gets a process of its own, so that it neither slows the collector down nor takes it along in a failure.
"""

import logging
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

EVERY_S = 86_400
AFTER_FAILURE_S = 3600
STOP_CHECK_S = 0.2

log = logging.getLogger(__name__)


@contextmanager
def compacting(location: str, days: float) -> Iterator[None]:
    """For the length of a `with` block."""
    stopping = threading.Event()

    def repeat() -> None:
        while not stopping.is_set():
            stopping.wait(EVERY_S if _compact(location, days, stopping) else AFTER_FAILURE_S)

    thread = threading.Thread(target=repeat, name="compact", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()


def _compact(location: str, days: float, stopping: threading.Event) -> bool:
    command = [sys.executable, "-P", "-m", "p1dongle", "compact", f"--older-than={days}"]
    environment = {**os.environ, "P1DONGLE_DB": location}  # a URL may hold a password
    try:
        # Its progress and errors go straight to our standard error.
        process = subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)
    except OSError as error:
        log.warning("cannot start compact (%s); trying again in an hour", error)
        return False
    with process:
        while process.poll() is None:
            if stopping.wait(STOP_CHECK_S):
                process.kill()  # which loses nothing
                return False
        for line in process.communicate()[0].splitlines():
            log.info("%s", line)
    if process.returncode:
        log.warning("compact failed with status %d; trying again in an hour", process.returncode)
    return process.returncode == 0
