"""Lets go of the code that reads a message in full, once messages only repeat with other numbers.

On MicroPython loaded code is most of the heap. It is imported again when a message needs it.
"""

import sys

# Nothing that stays may hold on to a function, class or instance from these.
_PASSING = ("meterport.fields", "meterport.table", "meterport.identity", "meterport.lines", "meterport.cosem")


def forget_parsers() -> None:
    if "meterport.fields" in sys.modules and sys.implementation.name == "micropython":  # all of them use it
        for name in list(sys.modules):
            for passing in _PASSING:
                if name.startswith(passing):
                    del sys.modules[name]
                    if name == passing:  # importing has made it an attribute of the package too
                        delattr(sys.modules["meterport"], name[len("meterport.") :])
