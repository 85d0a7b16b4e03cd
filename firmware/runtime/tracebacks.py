"""Prints a traceback with the files and functions of the source, which the build has linked and renamed.

The build leaves a functions.txt in firmware/ and in meterport/. A line that starts with a blank has a
function's name in the build and its name in the source. Any other line has the module and the source file
of the functions that follow it.
"""

import io
import sys

from firmware import SLOT


def print_traceback(error: BaseException) -> str:
    """Returns the file and the function in which the error was raised."""
    text, origin = io.StringIO(), ""
    sys.print_exception(error, text)
    for line in text.getvalue().rstrip().split("\n"):
        if line.startswith('  File "'):
            if found := _look_up(line.split('"')[1], line.rpartition(" ")[2]):
                line, origin = '  File "%s", in %s' % found, "%s, in %s" % found
        print(line)
    return origin


def _look_up(module: str, function: str) -> "tuple[str, str] | None":
    """None for a lambda or a linked package's top level, and for foreign code such as asyncio."""
    header, entry, path = module + " ", " %s " % function, ""
    package = "meterport" if module.startswith("meterport") else "firmware"
    try:
        with open("%s/%s/functions.txt" % (SLOT, package)) as file:
            for line in file:
                if line[0] != " ":
                    path = line.split()[1] if line.startswith(header) else ""
                elif path and line.startswith(entry):
                    return path, line.split()[1]
    except OSError:
        pass
    return None
