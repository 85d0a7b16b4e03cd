"""Lets go of the code that reads a message in full, once messages only repeat with other numbers.

On MicroPython loaded code is most of the heap. It is imported again when a message needs it.
"""

import sys

# Nothing that stays may hold on to a function, class or instance from these.
_PASSING = ("meterport.fields", "meterport.table", "meterport.identity", "meterport.lines", "meterport.cosem")
_needed_last = False


def forget_parsers(were_needed: bool) -> None:
    """Call for each message. They stay only for a meter that needs them twice in a row."""
    global _needed_last
    stay, _needed_last = were_needed and _needed_last, were_needed
    # All of them use `fields`.
    if not stay and "meterport.fields" in sys.modules and sys.implementation.name == "micropython":
        for name in list(sys.modules):
            for passing in _PASSING:
                if name.startswith(passing):
                    del sys.modules[name]
                    if name == passing:  # importing has made it an attribute of the package too
                        delattr(sys.modules["meterport"], name[len("meterport.") :])
