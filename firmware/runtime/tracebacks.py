"""Prints a traceback with the files and functions of the source, which the build has linked and renamed.

The build leaves a functions.txt in firmware/ and in meterport/. It is terse, to save flash:

    n7 /hub             module n7 has these functions of firmware/hub.py; only such a line has a slash
    n25 Hub.__init__    a function's name in the build, and in the source
    n3 ._count          the same, in the class or function that the line above is in
    .emit               the same, for one that has kept its name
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
    header, path, name = module + " ", "", ""
    package = "meterport" if module.startswith("meterport") else "firmware"
    try:
        with open("%s/%s/functions.txt" % (SLOT, package)) as file:
            for line in file:
                if "/" in line:
                    path = line.split()[1] if line.startswith(header) else ""
                elif path:
                    words = line.split()
                    name = (name.rpartition(".")[0] if words[-1][0] == "." else "") + words[-1]
                    if words[0].rpartition(".")[2] == function:
                        return ("firmware" if path[0] == "/" else "") + path + ".py", name
    except OSError:
        pass
    return None
