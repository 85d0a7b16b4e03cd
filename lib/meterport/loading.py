"""Lets go of the code that reads a message in full, once messages only repeat with other numbers.

On MicroPython loaded code is most of the heap. It is imported again when a message needs it.
"""

import sys

# Nothing that stays may hold on to a function, class or instance from these.
_PARSERS = "fields table spelling identity lines cosem dlms.naming"
# Each of these serves one step of reading a message, and is imported by the function that takes that step.
_STEPS = (
    "fields table spelling lines.objects lines.history lines.listing lines.submeters "
    "cosem.positions cosem.known dlms.naming"
)
_ALWAYS = 4  # a meter that needs them this many times in a row keeps them

_in_a_row = 0


def forget_parsers(were_needed: bool) -> None:
    """Call for each message."""
    global _in_a_row
    was_kept, _in_a_row = _in_a_row >= _ALWAYS, min(_in_a_row + 1, _ALWAYS) if were_needed else 0
    if _in_a_row < _ALWAYS and (were_needed or was_kept or "meterport.fields" in sys.modules):
        _forget(_PARSERS)


def make_room() -> None:
    """After one step, for the code of the next."""
    if _in_a_row < _ALWAYS:
        _forget(_STEPS)


def interned(name: str) -> str:
    """The one shared copy of a field's name, which takes a third of the heap that a text of its own would."""
    hasattr(None, name)  # MicroPython has no `sys.intern`
    return name.encode().decode()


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
