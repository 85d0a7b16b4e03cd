"""Lines for the serial console. No secret may pass through here."""

import errno

from firmware.runtime.memory.heaps import is_lack_of_memory

NO_SPACE = 28  # ENOSPC, which the errno module lacks


def log(part: str, text: str) -> None:
    print("[%s] %s" % (part, text))


def print_traceback(error: BaseException) -> str:
    """Returns where in the source it was raised."""
    from firmware.runtime import tracebacks

    return tracebacks.print_traceback(error)


def explain(error: BaseException) -> str:
    """A short cause for the log and the diagnostics."""
    if isinstance(error, OSError) and error.args:
        if error.args[0] == NO_SPACE:
            return "the flash is full"
        if is_lack_of_memory(error):
            return "the network has run out of memory"
        return str(errno.errorcode.get(error.args[0], error.args[-1]))
    return "%s: %s" % (type(error).__name__, error)
