"""Which of the firmware's names keep their spelling on the dongle. Of the library, all public ones do."""

import ast
from collections.abc import Iterable

from p1dongle.build.rename import Program, is_private, names_in

# Names that the firmware defines, and that MicroPython or umqtt has too. A test keeps this list whole.
FOREIGN = set(
    """
    FLAGS accept add append arguments close closed connect difference find getaddrinfo headers id join json
    line listen load message mode name names now on open pack partial path ping pins publish read register
    remove replace run rx scan select send set setblocking settimeout sleep socket source span start status
    stop subscribe suffix text time uart update wake wlan write
    """.split()
)
# For main.py, which no update replaces, and for `p1dongle check`.
ENTRY_POINTS = {"main", "running", "VERSION"}


def kept_names(firmware: Program, library: Iterable[ast.Module]) -> set[str]:
    """The hub's members stay as well, for whoever looks at a dongle from the REPL."""
    (hub,) = (node for node in firmware["firmware.hub"].body if isinstance(node, ast.ClassDef))
    members = {node.name for node in hub.body if isinstance(node, ast.FunctionDef)}
    members |= {node.attr for node in ast.walk(hub) if isinstance(node, ast.Attribute) and _is_own(node)}
    public = members.union(*map(names_in, library))
    return FOREIGN | ENTRY_POINTS | {name for name in public if not is_private(name)}


def _is_own(node: ast.Attribute) -> bool:
    return ast.unparse(node.value) == "self"
