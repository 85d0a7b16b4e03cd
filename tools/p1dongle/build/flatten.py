"""Gives the program's unlinked modules short names, such as `n12`, outside any package.

Importing a module leaves its full name, its last name and its path in the heap for good, even after the
module itself is forgotten. These names are those that rename.py hands out, so most are there already.
"""

import ast

from p1dongle.build.archive import PACKAGE
from p1dongle.build.link import KNOWN_BY_NAME, ROOTS, redirect
from p1dongle.build.rename import Program

MOUNT = "/f"  # see firmware/archive.py


def flatten(program: Program) -> dict[str, str]:
    """Changes every mention of those modules, and returns their new names."""
    packages = ROOTS.keys() | {module.rpartition(".")[0] for module in program}
    modules = sorted(program.keys() - packages - KNOWN_BY_NAME)
    short = {module: f"n{number}" for number, module in enumerate(modules)}
    for module in modules:
        _KeepPath(module).visit(program[module])
    for tree in program.values():
        redirect(_ImportWhole(short).visit(tree), short)
    return short


class _ImportWhole(ast.NodeTransformer):
    """`from package import module` would look for the module by its last name."""

    def __init__(self, short: dict[str, str]) -> None:
        self._short = short

    def visit_ImportFrom(self, node: ast.ImportFrom) -> list[ast.stmt]:
        statements: list[ast.stmt] = []
        for alias in list(node.names):
            if name := self._short.get(f"{node.module}.{alias.name}"):
                statements.append(ast.Import([ast.alias(name, alias.asname or alias.name)]))
                node.names.remove(alias)
        return statements + [node] * bool(node.names)


class _KeepPath(ast.NodeTransformer):
    """A module finds its data files by `__file__`, and those do not move."""

    def __init__(self, module: str) -> None:
        self._path = MOUNT + module.removeprefix(PACKAGE).replace(".", "/") + ".mpy"

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return ast.Constant(self._path) if node.id == "__file__" else node
