"""Moves the functions and classes that rare.py names into modules of their own, which load on demand.

So a source file can hold all of its subject. What only the moved code uses moves with it. A wrong choice
costs a little time: the loader keeps what is often needed.
"""

import ast
import copy
import itertools
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

from p1dongle import syntax
from p1dongle.build.functions import Origins
from p1dongle.build.kept import ENTRY_POINTS
from p1dongle.build.link import KNOWN_BY_NAME, source_of
from p1dongle.build.rare import RARE
from p1dongle.build.rename import Function, Program, names_in
from p1dongle.errors import UserError

Definition = Function | ast.ClassDef
SHORT_NAME = re.compile(r"n\d+")
PREFIX = "firmware.rare"  # and a number


def move_rare_code(program: Program, origins: Origins) -> None:
    """Of a program that is linked and renamed, so that every name already has its last spelling."""
    by_name = _definitions(program, origins)
    lines = [[name for text in line for name in _full_names(text)] for line in RARE]
    if unknown := [name for line in lines for name in line if name not in by_name]:
        raise UserError(f"there is no function {unknown[0]}: mend tools/p1dongle/build/rare.py")
    mover = _Mover(program, origins, {by_name[name][1] for line in lines for name in line})
    for number, line in enumerate(lines):
        mover.move([by_name[name][1] for name in line], by_name[line[0]][0], f"{PREFIX}{number}")


def _full_names(text: str) -> list[str]:
    path, _, names = text.partition(":")
    return [f"{path}:{name}" for name in names.split()]


class _Mover:
    def __init__(self, program: Program, origins: Origins, listed: set[Definition]) -> None:
        self._program, self._origins, self._listed = program, origins, listed
        self._attributes = _module_attributes(program)
        self._imports = {module: list(_imports([tree])) for module, tree in program.items()}

    def move(self, definitions: list[Definition], home: str, target: str) -> None:
        tree = self._program[home]
        taken = names_in(tree)
        # Those that rename.py hands out are in the heap anyway.
        free_names = (name for number in itertools.count() if (name := f"n{number}") not in taken)
        private = [(node.name, node) for node in definitions if self._is_private_method(node)]
        owners = {node: owner for owner in _classes(tree) for node in owner.body}
        for definition in definitions:
            self._take_out(definition, home, target, free_names)
        for definition in definitions:
            siblings = {name: node for name, node in private if owners[node] is owners.get(definition)}
            _call_directly(definition, siblings)
        moved: list[ast.stmt] = list(definitions)
        exported = self._exported(home)
        while helpers := [node for node in _own_helpers(tree, moved, exported) if node not in self._listed]:
            tree.body = [statement for statement in tree.body if statement not in helpers]
            moved[:0] = helpers
        used = _read_names(moved) - {name for statement in moved for name in _bound(statement)}
        head = [new for statement in tree.body if (new := _share(statement, used, home))]
        self._program[target] = ast.Module([*head, *moved], [])
        _drop_imports(tree, used - _read_names(tree.body) - exported)
        self._note_imports(home, target)

    def _is_private_method(self, definition: Definition) -> bool:
        if not isinstance(definition, Function) or definition.args.defaults or definition.args.kwonlyargs:
            return False  # a stub has the defaults
        return bool(re.search(r"\._[^_]", self._origins[definition][1]))

    def _take_out(self, definition: Definition, home: str, target: str, free_names: Iterator[str]) -> None:
        """What is looked up by name, as a method is, leaves a stub behind. The rest leaves an import."""
        if any(isinstance(node, ast.Global) for node in ast.walk(definition)):
            raise UserError(f"{home} has a function in rare.py that uses `global`")
        tree = self._program[home]
        owner = next((node for node in _classes(tree) if definition in node.body), None) or tree
        index = owner.body.index(definition)
        is_looked_up = owner is not tree or definition.name in self._attributes[home] | ENTRY_POINTS
        if isinstance(definition, Function) and is_looked_up:
            if isinstance(owner, ast.ClassDef):
                _name_the_base(definition, owner)
            owner.body[index] = stub = _detach(definition, next(free_names), target)
            self._origins[stub] = self._origins[definition]
        else:
            owner.body[index] = ast.ImportFrom(target, [ast.alias(definition.name)], 0)
            self._redirect(definition.name, home, target)

    def _redirect(self, name: str, home: str, target: str) -> None:
        """Whoever imports that name from its home now does so from the target."""
        for block, statement in self._imports_from(home):
            if aliases := [alias for alias in statement.names if alias.name == name]:
                statement.names = [alias for alias in statement.names if alias.name != name]
                block.insert(block.index(statement), ast.ImportFrom(target, aliases, 0))
                if not statement.names:
                    block.remove(statement)

    def _exported(self, home: str) -> set[str]:
        linked = [name for name in KNOWN_BY_NAME - self._program.keys() if name.rpartition(".")[0] == home]
        statements = [statement for _, statement in self._imports_from(home, *linked)]
        return (
            {alias.name for node in statements for alias in node.names}
            | self._attributes[home]
            | ENTRY_POINTS
        )

    def _imports_from(self, *modules: str) -> list[tuple[list[ast.stmt], ast.ImportFrom]]:
        return [
            found for imports in self._imports.values() for found in imports if found[1].module in modules
        ]

    def _note_imports(self, *modules: str) -> None:
        self._imports |= {module: list(_imports([self._program[module]])) for module in modules}


def _definitions(program: Program, origins: Origins) -> dict[str, tuple[str, Definition]]:
    """Each with its module, by its name in the source. A class is known by its methods."""
    found: dict[str, tuple[str, Definition]] = {}
    for module, owner in ((module, node) for module, tree in program.items() for node in tree.body):
        for function in owner.body if isinstance(owner, ast.ClassDef) else [owner]:
            if isinstance(function, Function):
                name = ":".join(origins[function]).partition("/")[2]
                found[name] = module, function
                if isinstance(owner, ast.ClassDef):
                    found[name.rpartition(".")[0]] = module, owner
    return found


def _imports(nodes: Iterable[ast.AST]) -> Iterator[tuple[list[ast.stmt], ast.ImportFrom]]:
    """Each `from module import` in them, with the block that holds it."""
    for node in nodes:
        for field in "body", "orelse", "handlers", "finalbody":
            if block := getattr(node, field, None):
                yield from ((block, inner) for inner in list(block) if isinstance(inner, ast.ImportFrom))
                yield from _imports(block)


def _classes(tree: ast.Module) -> list[ast.ClassDef]:
    return [node for node in tree.body if isinstance(node, ast.ClassDef)]


def _module_attributes(program: Program) -> dict[str, set[str]]:
    """By module, the names that may be looked up in it, as in `storage.load`."""
    found = defaultdict(set)
    for tree in program.values():
        modules = {}  # by the name that each goes by; a linked one is its package
        for _, statement in _imports([tree]):
            for alias in statement.names:
                if not SHORT_NAME.fullmatch(alias.name):  # a module keeps its name
                    modules[alias.asname or alias.name] = source_of(statement, alias, program)
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
                found[modules.get(node.value.id, "")].add(node.attr)
    return found


def _name_the_base(method: Function, owner: ast.ClassDef) -> None:
    """Outside its class, `super()` would not know it."""
    for call in ast.walk(method):
        if isinstance(call, ast.Call) and isinstance(call.func, ast.Attribute):
            if ast.unparse(call.func.value) == "super()":
                (call.func.value,) = copy.deepcopy(owner.bases)
                call.args.insert(0, ast.Name("self", ast.Load()))


def _detach(function: Function, name: str, target: str) -> ast.stmt:
    """Give the function this name and plain arguments. Returns its stub, which has the defaults."""
    arguments = [*function.args.args, *function.args.kwonlyargs]
    call = f"{name}({', '.join(argument.arg for argument in arguments)})"
    source = f"def {function.name}({ast.unparse(function.args)}):"
    source += f"\n from {target} import {name}\n return {call}"
    function.name = name
    function.args = ast.arguments([], arguments, None, [], [], None, [])
    return syntax.parse(source).body[0]


def _call_directly(definition: Definition, methods: dict[str, Definition]) -> None:
    """Through its stub, a call from beside it would load a second copy if this one has been forgotten."""
    for call in ast.walk(definition):
        if isinstance(call, ast.Call) and isinstance(call.func, ast.Attribute):
            if ast.unparse(call.func.value) == "self" and call.func.attr in methods:
                call.args.insert(0, call.func.value)
                call.func = ast.Name(methods[call.func.attr].name, ast.Load())


def _share(statement: ast.stmt, used: set[str], home: str) -> ast.stmt | None:
    """What gives the moved code the names that this statement binds, if it uses any.

    A copy where that is possible: the home may have been forgotten, and would then load a second time.
    """
    names = _bound(statement) & used
    if not names:
        return None
    if isinstance(statement, ast.Import | ast.ImportFrom):
        shared = copy.deepcopy(statement)
        shared.names = [alias for alias in shared.names if (alias.asname or alias.name) in names]
        return shared
    if isinstance(statement, ast.Assign):
        if isinstance(statement.value, ast.Constant) or ast.unparse(statement.value).startswith("const("):
            return copy.deepcopy(statement)
    return ast.ImportFrom(home, [ast.alias(name) for name in sorted(names)], 0)


def _drop_imports(tree: ast.Module, idle: set[str]) -> None:
    for statement in list(tree.body):
        if isinstance(statement, ast.Import | ast.ImportFrom):
            statement.names = [alias for alias in statement.names if (alias.asname or alias.name) not in idle]
            if not statement.names:
                tree.body.remove(statement)


def _own_helpers(tree: ast.Module, moved: list[ast.stmt], exported: set[str]) -> list[ast.stmt]:
    """What the moved code uses, and nothing else does. State has to stay, and is known by its annotation."""
    used = _read_names(moved)
    reads = {statement: _read_names([statement]) for statement in tree.body}
    return [
        statement
        for statement in tree.body
        if isinstance(statement, Function | ast.Assign)
        and (names := _bound(statement)) & used
        and not names & exported
        and not any(names & read for other, read in reads.items() if other is not statement)
    ]


def _read_names(statements: list[ast.stmt]) -> set[str]:
    nodes = (node for statement in statements for node in ast.walk(statement))
    return {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load)}


def _bound(statement: ast.stmt) -> set[str]:
    """The globals that a statement at the top of a module defines."""
    if isinstance(statement, Function | ast.ClassDef):
        return {statement.name}
    if isinstance(statement, ast.Import | ast.ImportFrom):
        return {alias.asname or alias.name for alias in statement.names}
    nodes = ast.walk(statement)
    return {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
