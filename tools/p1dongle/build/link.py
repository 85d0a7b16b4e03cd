"""Links the modules that a package always needs into its `__init__`.

On MicroPython a module costs about 600 bytes of heap before its first line of code, so many small files
would not fit. What imports a linked module is pointed at its package.
"""

import ast
import symtable
from collections.abc import Container

from p1dongle import syntax
from p1dongle.build.rename import Program, rename
from p1dongle.errors import UserError

# These are linked, and with them whatever they import from the same package at their top level.
ROOTS = {
    "firmware": ("archive", "app", "part"),
    "firmware.hardware": ("power",),
    "firmware.journal": ("outbox", "quarters"),
    "firmware.meter": ("guard", "port"),
    "firmware.mqtt": ("client", "publisher"),
    "firmware.net": ("ntp", "wifi"),
    "firmware.runtime": (
        *("clock", "log", "resets", "storage", "supervisor", "waiting"),
        *("memory.monitor", "memory.network", "memory.queue"),
    ),
    "firmware.scripts": ("runner",),
    "firmware.web": ("login", "server"),
    "meterport": ("crc", "decoder"),
    "meterport.ascii": ("frame",),
    "meterport.cosem": ("push",),
    "meterport.dlms": ("stream",),
    "meterport.s1": ("link", "reader"),
}

LIBRARY = "meterport"
# To main.py and `p1dongle check`, or to readers of the manual. The others lose their names, to save heap.
KNOWN_BY_NAME = {"firmware.app", "meterport.fields", "meterport.timestamps"}
# Looking up a built-in first searches all of a module's globals in vain, and a linked module has many.
# So those that the library calls for each value become globals too.
BUSY_BUILTINS = {"abs", "bytes", "hash", "int", "isinstance", "len", "max", "min", "print", "type"}


def link(program: Program, is_firmware: bool) -> Program:
    """A library that is built alone keeps the names of all its modules."""
    program = {name: _without_idle_imports(tree) for name, tree in program.items()}
    for name, tree in program.items():
        if name.partition(".")[0] in ROOTS:
            _check_imports(name, tree, program)
    linked = dict(program)
    imports = [
        node for tree in program.values() for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)
    ]
    homes = {}
    for package, roots in ROOTS.items():
        if package in program:
            members: list[str] = []
            for root in roots:
                _gather(program, package, f"{package}.{root}", members)
            named = [member for member in members if member in KNOWN_BY_NAME or not is_firmware]
            linked[package] = _merge(program, package, members, named, imports)
            for member in members:
                del linked[member]
                if member not in named:
                    homes[member] = package
    for tree in linked.values():
        redirect(tree, homes)
    return linked


def redirect(tree: ast.Module, moved: dict[str, str]) -> None:
    """Change the names of these modules in each `from module import`, and in each text, as for `need`."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            node.module = moved.get(str(node.module), node.module)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            node.value = moved.get(node.value, node.value)


def _without_idle_imports(tree: ast.Module) -> ast.Module:
    """Drop those for types, and `const`, which the compiler knows without one. Each name costs heap."""
    body = []
    for s in tree.body:
        if isinstance(s, ast.If) and ast.unparse(s.test) == "False":
            body += s.orelse
        elif not isinstance(s, ast.ImportFrom) or ast.unparse(s) != "from micropython import const":
            body.append(s)
    return ast.Module(body, [])


def named_modules(statement: ast.AST) -> list[str]:
    """The modules that a statement may be importing."""
    if isinstance(statement, ast.ImportFrom):
        return [str(statement.module), *(f"{statement.module}.{alias.name}" for alias in statement.names)]
    return []


def source_of(node: ast.ImportFrom, alias: ast.alias, modules: Container[str]) -> str:
    """The module that is imported, as a whole or for one of its names."""
    whole = f"{node.module}.{alias.name}"
    return whole if whole in modules else str(node.module)


def _check_imports(module: str, tree: ast.Module, program: Program) -> None:
    """Refuse the forms that linking and renaming do not follow."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            followed = not any(alias.name in program for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            hidden = any(alias.name[0] in "_*" for alias in node.names)
            followed = not node.level and not hidden
        else:
            continue
        if not followed:
            raise UserError(
                f"{module}: write `{ast.unparse(node)}` as `from package.module import public_name`"
            )


def _gather(program: Program, package: str, module: str, members: list[str]) -> None:
    """Add the module to `members`, after those that it needs."""
    if module in program and module not in ROOTS and _root_of(module) == package and module not in members:
        for statement in program[module].body:
            for imported in named_modules(statement):
                _gather(program, package, imported, members)
        members.append(module)


def _root_of(module: str) -> str:
    """The nearest package above it that is linked."""
    package = module.rpartition(".")[0]
    return package if package in ROOTS or package.count(".") < 2 else _root_of(package)


def _merge(
    program: Program, package: str, members: list[str], named: list[str], imports: list[ast.ImportFrom]
) -> ast.Module:
    inside = {package, *members}
    # Importing a submodule makes it an attribute of its package, which here is also a global.
    owners = {name.rpartition(".")[2]: name for name in program if name.rpartition(".")[0] == package}
    as_attributes = {
        name
        for node in imports
        if node.module == package
        for name in named_modules(node)[1:]
        if name in members
    }
    owners = {leaf: name for leaf, name in owners.items() if name not in members or name in as_attributes}
    itself = "sys.modules[__name__]"
    aliases = [f"sys.modules[{member!r}] = {itself}" for member in named]
    aliases += [f"{name.rpartition('.')[2]} = {itself}" for name in sorted(as_attributes)]
    body = syntax.parse("\n".join(["import sys"] * bool(aliases) + aliases)).body
    owners["sys"] = "import sys"
    builtins_used: dict[str, str] = {}
    for module in (package, *members):
        tree = ast.Module([s for s in program[module].body if not _is_internal(s, inside, program)], [])
        own, outer = _globals(program[module])
        builtins_used |= dict.fromkeys(outer, module)
        rename(tree, {name: f"{name}{len(body)}" for name in own if name[0] == "_" and name in owners})
        for name, origin in _bindings(tree, module).items():
            if owners.setdefault(name, origin) != origin:
                raise UserError(
                    f"{module} is linked with {owners[name]}, and both have a `{name}`: rename one"
                )
        body += tree.body
    for name in builtins_used.keys() & owners.keys():
        raise UserError(f"`{name}` of {owners[name]} would hide the built-in from {builtins_used[name]}")
    if package.startswith(LIBRARY) and (busy := sorted(builtins_used.keys() & BUSY_BUILTINS)):
        body = syntax.parse(f"from builtins import {', '.join(busy)}").body + body
    return ast.Module(body, [])


def _is_internal(statement: ast.AST, inside: set[str], program: Program) -> bool:
    """Whether it imports only names that linking puts in place anyway."""
    if not isinstance(statement, ast.ImportFrom) or statement.module not in inside:
        return False
    if any(alias.asname not in (None, alias.name) for alias in statement.names):
        return False
    return all(name in inside or name not in program for name in named_modules(statement))


def _globals(tree: ast.Module) -> tuple[set[str], set[str]]:
    """The globals that a module binds, and those that it only reads."""
    top = symtable.symtable(ast.unparse(tree), "", "exec")
    own = {symbol.get_name() for symbol in top.get_symbols() if symbol.is_assigned() or symbol.is_imported()}
    read, scopes = set(), [top]
    while scopes:
        scope = scopes.pop()
        read |= {symbol.get_name() for symbol in scope.get_symbols() if symbol.is_global()}
        scopes += scope.get_children()
    return own, read - own


def _bindings(tree: ast.Module, module: str) -> dict[str, str]:
    """Where each global comes from. Two modules may share a name that they import from one place."""
    origins = dict.fromkeys(_globals(tree)[0], module)
    for statement in tree.body:
        if isinstance(statement, ast.Import):
            origins |= {alias.asname or alias.name: f"import {alias.name}" for alias in statement.names}
        elif isinstance(statement, ast.ImportFrom):
            for alias in statement.names:
                origins[alias.asname or alias.name] = f"{statement.module}.{alias.name}"
    return origins
