"""Lists what linking and renaming made of each function, so that a traceback still leads to the source.

The list goes on the flash as functions.txt; firmware/runtime/tracebacks.py reads it, and has its format.
"""

import ast
import itertools
from collections.abc import Iterator

from p1dongle import syntax
from p1dongle.build.rename import Function

Origins = dict[ast.AST, tuple[str, str]]  # a function's file, and its name there


def find_origins(trees: dict[str, ast.Module]) -> Origins:
    """To be called before the trees, given by path, are changed."""
    return {
        function: (path, prefix + function.name)
        for path, tree in trees.items()
        for prefix, _, function in _functions(tree, "")
    }


def list_functions(module: str, tree: ast.Module, origins: Origins) -> list[str]:
    """The module's lines of functions.txt. Its functions are first given names that tell them apart."""
    lines, taken, last_path, last_scope = [], set(), "", ""
    spare_names = (f"_f{number}" for number in itertools.count())
    found = list(_functions(tree, ""))
    for _, block, function in found:
        if function.name in taken:
            _define_as(next(spare_names), function, block)
        taken.add(function.name)
        path, full_name = origins[function]
        scope, _, name = full_name.rpartition(".")
        if path != last_path:
            lines.append(f"{module} {path.removeprefix('firmware').removesuffix('.py')}")
        written = f".{name}" if scope and scope == last_scope else full_name
        lines.append(written if function.name == name else f"{function.name} {written}")
        last_path, last_scope = path, scope
    if len({origins[function][0] for _, _, function in found}) == 1:  # or its top level is of several files
        lines.append("<module>")
    return lines


def _define_as(spare: str, function: Function, block: list[ast.stmt]) -> None:
    """A traceback shows the name after `def`, whatever the function is called by afterwards."""
    after = block.index(function) + 1
    block[after:after] = syntax.parse(f"{function.name} = {spare}\ndel {spare}").body
    function.name = spare


def _functions(node: ast.AST, prefix: str) -> Iterator[tuple[str, list[ast.stmt], Function]]:
    """Each function, with the names of what it is nested in, and the block that holds it."""
    for _, block in ast.iter_fields(node):
        for child in block if isinstance(block, list) else ():
            if isinstance(child, Function):
                yield prefix, block, child
            if isinstance(child, Function | ast.ClassDef):
                yield from _functions(child, f"{prefix}{child.name}.")
            elif isinstance(child, ast.stmt | ast.ExceptHandler):
                yield from _functions(child, prefix)
