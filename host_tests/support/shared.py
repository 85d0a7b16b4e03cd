"""Work that one of pytest's workers does for all of them. Nothing is kept from one run to the next."""

import fcntl
import os
import tempfile
from contextlib import contextmanager
from pathlib import Path

_VARIABLE = "P1DONGLE_TEST_SHARED"


@contextmanager
def folder_for_this_run():
    """Workers that are started meanwhile find it in their environment."""
    with tempfile.TemporaryDirectory(prefix="p1dongle-shared-") as folder:
        os.environ[_VARIABLE] = folder
        yield


def once(name, make):
    """The text that `make` returns. A worker that comes while another is making it waits for that."""
    with Path(os.environ[_VARIABLE], name).open("a+", encoding="utf-8") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        file.seek(0)
        if not (text := file.read()):
            file.write(text := make())
        return text
