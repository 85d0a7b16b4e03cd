"""What tests need from the machine they run on."""

import atexit
import os
import shutil
import socket
import sys
import time
from pathlib import Path

import pytest

from p1dongle.sim.patience import stretched

ROOT = Path(__file__).parents[2]
CORPUS = ROOT.parent / "shared" / "corpus"
POLL_S = 0.01


def need_program(name, package, also_in=()):
    """The program's path. Without it the test skips for a user and fails in CI."""
    path = shutil.which(name, path=os.pathsep.join([os.environ["PATH"], "/usr/sbin", *map(str, also_in)]))
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs the system package {package}")
    return path


def free_port():
    """A TCP port that refuses clients until a server binds it, with SO_REUSEADDR, and after that stops."""
    holder = socket.socket()
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind(("127.0.0.1", 0))
    port = holder.getsockname()[1]
    if sys.platform == "linux":  # while it stays bound, no other worker is given the port
        atexit.register(holder.close)
    else:  # elsewhere that would keep the server out too
        holder.close()
    return port


def wait_for(condition, what="the condition", timeout=30):
    """Poll until `condition()` is true, and return its value. `timeout` is in an idle machine's seconds."""
    began = time.monotonic()
    while not (result := condition()):
        assert time.monotonic() < began + stretched(timeout), f"timed out waiting for {what}"
        time.sleep(POLL_S)
    return result


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
