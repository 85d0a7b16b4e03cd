"""Lets go of the code that reads a message in full, once messages only repeat with other numbers.

On MicroPython loaded code is most of the heap. It is imported again when a message needs it.
"""

import sys

# Nothing that stays may hold on to a function, class or instance from these.
_TABLE_USERS = "fields table lines.objects lines.history lines.listing"
_PARSERS = "fields table spelling identity lines cosem"
_needed_last = False


def forget_parsers(were_needed: bool) -> None:
    """Call for each message. They stay only for a meter that needs them twice in a row."""
    global _needed_last
    stay, _needed_last = were_needed and _needed_last, were_needed
    if not stay and (were_needed or "meterport.fields" in sys.modules):
        _forget(_PARSERS)


def forget_table() -> None:
    """Halfway through a message, to make room for the code that the rest of it needs."""
    if not _needed_last:
        _forget(_TABLE_USERS)


def _forget(modules: str) -> None:
    if sys.implementation.name != "micropython":
        return
    for module in modules.split():
        start = "meterport." + module
        if start in sys.modules:
            package, _, leaf = start.rpartition(".")
            delattr(sys.modules[package], leaf)  # importing has made it an attribute too
            for name in [name for name in sys.modules if name.startswith(start)]:
                del sys.modules[name]
