"""Renames arguments and all that is private to a few short names that every module shares.

MicroPython keeps every distinct name in the heap for good, in a table that doubles. Past 1,260 names it
needs 14 KB in one piece, which a heap in use seldom has, and then no import succeeds any more.
Public names stay. functions.py keeps the way back from the others.
"""

import ast

Function = ast.FunctionDef | ast.AsyncFunctionDef
CALLERS_KEYWORDS = {"on_reading"}  # users of the compiled library may pass it by name


def rename(tree: ast.AST, names: dict[str, str]) -> None:
    """Rename variables, arguments, functions and attributes alike."""
    for node in ast.walk(tree):
        for field in ("id", "arg", "attr", "name"):
            if not isinstance(node, ast.alias | ast.keyword) and getattr(node, field, None) in names:
                setattr(node, field, names[getattr(node, field)])
        if isinstance(node, ast.alias) and node.asname in names:
            node.asname = names[node.asname]
        if isinstance(node, ast.Global | ast.Nonlocal):
            node.names = [names.get(name, name) for name in node.names]


def shorten(program: dict[str, ast.Module]) -> None:
    nodes = [node for tree in program.values() for node in ast.walk(tree)]
    keywords = {node.arg for node in nodes if isinstance(node, ast.keyword)} | CALLERS_KEYWORDS
    bases = {
        ast.unparse(base).split(".")[-1]
        for node in nodes
        if isinstance(node, ast.ClassDef)
        for base in node.bases
    }
    shared = {node.name for node in nodes if isinstance(node, ast.alias)} | {
        node.attr for node in nodes if isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self"
    }
    shared |= {str(node.value) for node in nodes if isinstance(node, ast.Constant)}  # for `getattr`
    for owner in nodes:
        # A subclass may use its base's attributes, and must not collide with them.
        if isinstance(owner, ast.ClassDef) and owner.name in bases:
            shared |= _private_attributes(owner) | _private_globals(ast.Module(owner.body, []))
    for tree in program.values():
        module_level, attributes = _private_globals(tree), _private_attributes(tree)
        for owner in tree.body:
            if isinstance(owner, ast.ClassDef) and owner.name not in bases:
                rename(owner, _numbered("_a", _private_attributes(owner) - module_level - shared))
        rename(tree, _numbered("_g", module_level - attributes - shared))
        for owner in tree.body:
            for function in owner.body if isinstance(owner, ast.ClassDef) else [owner]:
                if isinstance(function, Function):
                    _shorten_arguments(function, keywords)


def _numbered(prefix: str, names: set[str]) -> dict[str, str]:
    return {name: f"{prefix}{number}" for number, name in enumerate(sorted(names))}


def _is_private(name: str) -> bool:
    return name.startswith("_") and not name.startswith("__") and name != "_"


def _private_attributes(owner: ast.AST) -> set[str]:
    return {
        node.attr for node in ast.walk(owner) if isinstance(node, ast.Attribute) and _is_private(node.attr)
    }


def _private_globals(tree: ast.Module) -> set[str]:
    """But not constants, which the compiler removes by itself."""
    names = {node.name for node in tree.body if isinstance(node, Function)}
    for node in tree.body:
        if isinstance(node, ast.Assign | ast.AnnAssign) and not ast.unparse(node).count("= const("):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            names |= {target.id for target in targets if isinstance(target, ast.Name)}
    return set(filter(_is_private, names))


def _shorten_arguments(function: Function, keywords: set[str | None]) -> None:
    """Only those that are not passed by name here, and have no default that would invite that elsewhere."""
    arguments = function.args.args[: len(function.args.args) - len(function.args.defaults)]
    inner = {
        node.name for node in ast.walk(function) if isinstance(node, Function | ast.ExceptHandler | ast.alias)
    }
    names = _numbered("_p", {argument.arg for argument in arguments} - keywords - inner - {"self"})
    for node in (*arguments, *(node for statement in function.body for node in ast.walk(statement))):
        if isinstance(node, ast.Name):
            node.id = names.get(node.id, node.id)
        elif isinstance(node, ast.arg):
            node.arg = names.get(node.arg, node.arg)
        elif isinstance(node, ast.Nonlocal):
            node.names = [names.get(name, name) for name in node.names]
