"""Marks each import inside a function, so that firmware/runtime/lazy.py can forget the module again."""

import ast

from p1dongle import syntax
from p1dongle.build.link import ROOTS, named_modules
from p1dongle.build.rename import Function, Program

HOME = "firmware.runtime"  # of `need`, once that package is linked
LARGE = 600  # nodes of syntax, which take about 2 KB of heap
# Imported inside a function, and in use from then on. Forgetting one would free nothing, and the next module
# to import it would load a second copy. Packages and machine code stay as well.
IN_USE = (
    "meterport.ascii.recovery",
    "meterport.dlms.bare",
    "meterport.dlms.cipher",
    "meterport.dlms.hdlc",
    "meterport.dlms.mbus",
    "meterport.dlms.transfer",
    "meterport.ratios",
)


def mark_imports(program: Program) -> None:
    """Of a linked program."""
    native = [module for module, tree in program.items() if "@micropython." in ast.unparse(tree)]
    packages = [module.rpartition(".")[0] for module in program]
    staying = set(_with_imports(program, [*ROOTS, *native, *packages, *IN_USE]))
    for module, tree in program.items():
        marker = _Marker(program, staying)
        marker.visit(tree)
        if marker.has_marked and module != HOME:
            tree.body[:0] = syntax.parse(f"from {HOME} import need").body


def _with_imports(program: Program, modules: list[str]) -> list[str]:
    """Those that are ours, followed by all that they import at their top."""
    found = [module for module in modules if module in program]
    for module in found:  # which grows meanwhile
        imported = [name for statement in program[module].body for name in named_modules(statement)]
        found += [name for name in dict.fromkeys(imported) if name in program and name not in found]
    return found


class _Marker(ast.NodeTransformer):
    def __init__(self, program: Program, staying: set[str]) -> None:
        self._program, self._staying = program, staying
        self._depth = 0  # of functions
        self.has_marked = False

    def _visit_function(self, node: Function) -> ast.AST:
        self._depth += 1
        self.generic_visit(node)
        self._depth -= 1
        return node

    visit_FunctionDef = visit_AsyncFunctionDef = _visit_function

    def visit_ImportFrom(self, node: ast.ImportFrom) -> list[ast.stmt]:
        imported = _with_imports(self._program, named_modules(node))
        names = [name for name in imported if name not in self._staying]
        if not self._depth or not names:
            return [node]
        self.has_marked = True
        is_large = sum(len(list(ast.walk(self._program[name]))) for name in names) > LARGE
        return [*syntax.parse(f"need{(is_large, *names)}").body, node]
