"""Gives the program's unlinked modules short names, such as `n12`, outside any package.

Importing a module leaves its full name, its last name and its path in the heap for good, even after the
module itself is forgotten. These names are those that rename.py hands out, so most are there already.
"""

import ast

from p1dongle.build.archive import PACKAGE
from p1dongle.build.link import KNOWN_BY_NAME, ROOTS, named_modules, redirect
from p1dongle.build.rename import Program

MOUNT = "/f"  # see firmware/archive.py


def flatten(program: Program) -> dict[str, str]:
    """Changes every mention of those modules, and returns their new names."""
    nodes = [node for tree in program.values() for node in ast.walk(tree)]
    texts = {node.value for node in nodes if isinstance(node, ast.Constant)}
    packages = ROOTS.keys() | {module.rpartition(".")[0] for module in program}
    # `from package import module` looks for the module by its last name.
    imported = {name for node in nodes for name in named_modules(node)[1:]}
    # A name that is put together at run time, as in "firmware.settings." + leaf, has to stay.
    prefixes = tuple(f"{package}." for package in packages if f"{package}." in texts)
    modules = [
        module
        for module in sorted(program.keys() - packages - imported - KNOWN_BY_NAME)
        if not module.startswith(prefixes)
    ]
    short = {module: f"n{number}" for number, module in enumerate(modules)}
    for module in modules:
        _KeepPath(module).visit(program[module])
    for tree in program.values():
        redirect(tree, short)
    return short


class _KeepPath(ast.NodeTransformer):
    """A module finds its data files by `__file__`, and those do not move."""

    def __init__(self, module: str) -> None:
        self._path = MOUNT + module.removeprefix(PACKAGE).replace(".", "/") + ".mpy"

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return ast.Constant(self._path) if node.id == "__file__" else node
