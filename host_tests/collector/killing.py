"""Kills a command in the middle of its work."""

import os
import signal
import sys
from itertools import count

from p1dongle.cli import main


def run_until(line, functions, *arguments):
    """Run a command in a child that is killed at the n-th line of some functions. True if it was."""
    lines = count()

    def trace(frame, event, _):
        if event == "line" and next(lines) == line:
            os.kill(os.getpid(), signal.SIGKILL)
        return trace if frame.f_code.co_name in functions else None

    if not (child := os.fork()):
        try:
            sys.settrace(trace)
            os._exit(main(list(arguments)))
        finally:
            os._exit(1)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert status in (0, -signal.SIGKILL)
    return bool(status)
