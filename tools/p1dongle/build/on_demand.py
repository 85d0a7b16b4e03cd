"""Rewrites each import inside a function, so that firmware/runtime/memory/loader.py loads and forgets it.

`from m import f` goes, and each use of `f` becomes `need("m").f`. So nothing is loaded before it is used,
and a function that runs for long does not keep what it has finished with.
"""

import ast
from typing import TypeGuard

from p1dongle import syntax
from p1dongle.build.link import ROOTS, named_modules, source_of
from p1dongle.build.outline import PREFIX
from p1dongle.build.rename import Function, Program
from p1dongle.errors import UserError

HOME = "firmware.runtime"  # of the loader, once that package is linked
# Imported inside a function, and in use from then on. Forgetting one would free nothing, and the next module
# to import it would load a second copy, with a state of its own. Packages and machine code stay as well.
IN_USE = (
    "firmware.net.modem",
    "firmware.outputs.listener",
    "meterport.ascii.recovery",
    "meterport.dlms.bare",
    "meterport.dlms.cipher",
    "meterport.dlms.hdlc",
    "meterport.dlms.mbus",
    "meterport.dlms.transfer",
    "meterport.ratios",
)


def rewrite_imports(program: Program) -> None:
    """Of a linked program."""
    native = [module for module, tree in program.items() if "@micropython." in ast.unparse(tree)]
    packages = [module.rpartition(".")[0] for module in program]
    imported = {module: _imported_at_top(program, tree) for module, tree in program.items()}
    staying = set(_with_imports(imported, [*ROOTS, *native, *packages, *IN_USE]))
    loads = {module: f"keep({module!r})" for module in staying}
    for module in program.keys() - staying:
        names = [name for name in _with_imports(imported, [module]) if name not in staying]
        loads[module] = f"need({', '.join(map(repr, names))})"
    outlined = {
        module: sorted({str(node.module) for node in ast.walk(tree) if _is_outlined(node)})
        for module, tree in program.items()
    }
    for module, tree in program.items():
        rewriter = _Rewriter(loads, outlined, module != HOME)
        rewriter.visit(tree)
        if rewriter.called and module != HOME:
            # The very first module has to mount the archive before it can import anything.
            first = next((at for at, node in enumerate(tree.body) if HOME in named_modules(node)), 0)
            names = sorted(rewriter.called)
            tree.body.insert(first, ast.ImportFrom(HOME, [ast.alias(name) for name in names], 0))


def _is_outlined(statement: ast.AST) -> TypeGuard[ast.ImportFrom]:
    """Code that outline.py has moved loads on demand wherever it is imported."""
    return isinstance(statement, ast.ImportFrom) and str(statement.module).startswith(PREFIX)


def _imported_at_top(program: Program, tree: ast.Module) -> list[str]:
    statements = [statement for statement in tree.body if not _is_outlined(statement)]
    imports = [node for node in statements if isinstance(node, ast.ImportFrom)]
    return [source_of(node, alias, program) for node in imports for alias in node.names]


def _with_imports(imported: dict[str, list[str]], modules: list[str]) -> list[str]:
    """Those that are ours, each after all that it imports at its top."""
    seen, ordered = set(), []

    def add(module: str) -> None:
        if module in imported and module not in seen:
            seen.add(module)
            for name in imported[module]:
                add(name)
            ordered.append(module)

    for module in modules:
        add(module)
    return ordered


class _Rewriter(ast.NodeTransformer):
    def __init__(self, loads: dict[str, str], outlined: dict[str, list[str]], wraps_tasks: bool) -> None:
        self._wraps_tasks = wraps_tasks  # the runtime's own tasks hold no code that could go
        self._loads, self._outlined = loads, outlined
        self._values: dict[str, str] = {}  # by name, the expression that stands for it
        self._in_function = False
        self._used: set[str] = set()  # by that function
        self.called: set[str] = set()

    def visit_Module(self, node: ast.Module) -> ast.AST:
        for statement in filter(_is_outlined, node.body):
            self._values |= self._imported(statement)
        node.body = [statement for statement in node.body if not _is_outlined(statement)]
        return self.generic_visit(node)

    def _visit_function(self, node: Function) -> ast.AST:
        if self._in_function:
            return self.generic_visit(node)
        outside, local = self._values, _assigned(node)
        own = {name: value for inner in ast.walk(node) for name, value in self._imported(inner).items()}
        if local & own.keys():
            raise UserError(f"a function both imports and assigns {own[min(local & own.keys())]}")
        self._values = {name: value for name, value in outside.items() if name not in local} | own
        self._used = {inner.id for inner in ast.walk(node) if isinstance(inner, ast.Name)}
        self._in_function = True
        self.generic_visit(node)
        self._in_function = False
        self._values = outside
        return node

    visit_FunctionDef = visit_AsyncFunctionDef = _visit_function

    def visit_ImportFrom(self, node: ast.ImportFrom) -> list[ast.stmt] | ast.stmt:
        values = self._imported(node)
        if not self._in_function or not values:
            return node
        # A name that is never used has been imported to see that its file loads, with all that has left it.
        checks = []
        for alias in node.names:
            if (alias.asname or alias.name) not in self._used:
                checks += _with_imports(self._outlined, [source_of(node, alias, self._loads)])
        return [ast.Expr(self._parse(self._loads[module])) for module in checks] or ast.Pass()

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        if getattr(node.func, "attr", "") == "create_task" and self._wraps_tasks:
            node.args = [self._parse(f"detached([{ast.unparse(node.args[0])}])")]
        return node

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return self._parse(self._values[node.id]) if node.id in self._values else node

    def _parse(self, value: str) -> ast.expr:
        self.called.add(value.partition("(")[0])
        statement = syntax.parse(value).body[0]
        assert isinstance(statement, ast.Expr)
        return statement.value

    def _imported(self, node: ast.AST) -> dict[str, str]:
        """The names that a statement imports from our own modules, and what stands for each."""
        values = {}
        for alias in node.names if isinstance(node, ast.ImportFrom) else ():
            assert isinstance(node, ast.ImportFrom)
            if load := self._loads.get(f"{node.module}.{alias.name}"):
                values[alias.asname or alias.name] = load
            elif load := self._loads.get(str(node.module)):
                values[alias.asname or alias.name] = f"{load}.{alias.name}"
        return values


def _assigned(function: Function) -> set[str]:
    nodes = list(ast.walk(function))
    stored = {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    return stored | {node.arg for node in nodes if isinstance(node, ast.arg)}
