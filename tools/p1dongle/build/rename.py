"""Gives the program's own names a few short ones to share.

MicroPython keeps every distinct name in the heap for good, in a table that doubles. Past 1,260 names it
needs 9 KB in one piece, which an ESP32 does not have to spare. Two names can become one if no module and no
class has both. functions.py keeps the way back.
"""

import ast
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator

Function = ast.FunctionDef | ast.AsyncFunctionDef
Program = dict[str, ast.Module]  # by dotted name
CALLERS_KEYWORDS = {"on_reading"}  # users of the compiled library may pass it by name


def rename(tree: ast.AST, names: dict[str, str]) -> None:
    """Rename variables, arguments, functions and attributes alike."""
    for node in ast.walk(tree):
        for field in ("id", "arg", "attr", "name"):
            if not isinstance(node, ast.alias | ast.keyword) and getattr(node, field, None) in names:
                setattr(node, field, names[getattr(node, field)])
        if isinstance(node, ast.alias):
            node.asname = node.asname and names.get(node.asname, node.asname)
        if isinstance(node, ast.Global | ast.Nonlocal):
            node.names = [names.get(name, name) for name in node.names]


def is_private(name: str) -> bool:
    return name.startswith("_") and not name.startswith("__") and name != "_"


def names_in(tree: ast.AST) -> set[str]:
    """Every identifier, whatever it names."""
    fields = ("id", "arg", "attr", "name", "asname")
    return {name for node in ast.walk(tree) for field in fields if (name := getattr(node, field, None))}


def shorten(program: Program, may_change: Callable[[str], bool]) -> None:
    nodes = [node for tree in program.values() for node in ast.walk(tree)]
    keywords = {node.arg for node in nodes if isinstance(node, ast.keyword)} | CALLERS_KEYWORDS
    for tree in program.values():
        for owner in tree.body:
            for function in owner.body if isinstance(owner, ast.ClassDef) else [owner]:
                if isinstance(function, Function):
                    _shorten_arguments(function, keywords)
    fixed = keywords | _fixed_names(program, nodes)
    names = {name for name in bound_names(program) - fixed if may_change(name) and not name.startswith("__")}
    short = _share([space & names for space in _namespaces(program)])
    for tree in program.values():
        rename(tree, short)
    for node in nodes:
        if isinstance(node, ast.alias):
            node.name = short.get(node.name, node.name)


def bound_names(program: Program) -> set[str]:
    """The globals and attributes that the program itself defines."""
    found = {name for tree in program.values() for name in _defined(tree.body)}
    return found.union(*map(members, _classes(program)))


def _fixed_names(program: Program, nodes: list[ast.AST]) -> set[str]:
    """What is looked up by its text, comes from elsewhere, is shown to users, or costs nothing as it is."""
    fixed = {module.rpartition(".")[2] for module in program}
    ours = {module.partition(".")[0] for module in program}
    for node in nodes:
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            fixed.add(node.value.rpartition(".")[2])
        elif isinstance(node, ast.Import):
            fixed |= names_in(node)
        elif isinstance(node, ast.ImportFrom) and str(node.module).partition(".")[0] not in ours:
            fixed |= names_in(node)
        elif isinstance(node, ast.ClassDef) and "Exception" in map(ast.unparse, node.bases):
            fixed.add(node.name)
        elif isinstance(node, ast.Assign) and ast.unparse(node.value).startswith("const("):
            fixed |= set(filter(is_private, names_in(node.targets[0])))  # the compiler removes these
    return fixed


def _classes(program: Program) -> list[ast.ClassDef]:
    return [node for tree in program.values() for node in ast.walk(tree) if isinstance(node, ast.ClassDef)]


def _defined(block: list[ast.stmt]) -> Iterator[str]:
    for statement in block:
        if isinstance(statement, Function | ast.ClassDef):
            yield statement.name
        elif isinstance(statement, ast.Assign | ast.AnnAssign):
            stored = (node for node in ast.walk(statement) if isinstance(node, ast.Name))
            yield from (node.id for node in stored if isinstance(node.ctx, ast.Store))


def members(owner: ast.ClassDef) -> set[str]:
    attributes = (node for node in ast.walk(owner) if isinstance(node, ast.Attribute))
    return {*_defined(owner.body), *(node.attr for node in attributes if ast.unparse(node.value) == "self")}


def _namespaces(program: Program) -> Iterator[set[str]]:
    """Names that must stay apart: all of a module's but its attributes, and a class's with its bases'."""
    for tree in program.values():
        fields = ("id", "arg", "name", "asname")
        yield {getattr(node, field, None) or "" for node in ast.walk(tree) for field in fields}
    classes = _classes(program)

    def inherited(owner: ast.ClassDef) -> set[str]:
        bases = {ast.unparse(base).rpartition(".")[2] for base in owner.bases}
        return members(owner).union(*(inherited(base) for base in classes if base.name in bases))

    yield from map(inherited, classes)


def _share(namespaces: list[set[str]]) -> dict[str, str]:
    """Each name takes the first short one that none of its neighbours has.

    None begins with an underscore, which would hide a constant from other modules.
    """
    neighbours: dict[str, set[str]] = defaultdict(set)
    for space in namespaces:
        for name in space:
            neighbours[name] |= space
    short: dict[str, str] = {}
    for name in sorted(neighbours, key=lambda name: (-len(neighbours[name]), name)):
        taken = {short.get(other) for other in neighbours[name]}
        short[name] = next(f"n{number}" for number in itertools.count() if f"n{number}" not in taken)
    return short


def _shorten_arguments(function: Function, keywords: set[str | None]) -> None:
    """Only those that are not passed by name here, and have no default that would invite that elsewhere."""
    arguments = function.args.args[: len(function.args.args) - len(function.args.defaults)]
    inner = {
        node.name for node in ast.walk(function) if isinstance(node, Function | ast.ExceptHandler | ast.alias)
    }
    own = sorted({argument.arg for argument in arguments} - keywords - inner - {"self"})
    names = {name: f"_p{number}" for number, name in enumerate(own)}
    for node in (*arguments, *(node for statement in function.body for node in ast.walk(statement))):
        if isinstance(node, ast.Name):
            node.id = names.get(node.id, node.id)
        elif isinstance(node, ast.arg):
            node.arg = names.get(node.arg, node.arg)
        elif isinstance(node, ast.Nonlocal):
            node.names = [names.get(name, name) for name in node.names]
