"""Moves the library's seldom-called functions into modules of their own, which load on demand.

So a source file can hold all of its subject. A stub takes each function's place, and imports it. What only
those functions use moves with them. A wrong choice costs a little time: lazy.py keeps what is often needed.
"""

import ast
import copy
import itertools

from p1dongle import syntax
from p1dongle.build.functions import Origins
from p1dongle.build.link import KNOWN_BY_NAME, LIBRARY
from p1dongle.build.rename import Function, Program, names_in
from p1dongle.errors import UserError

# Each line becomes a module, so its functions have to be in one file or linked into one package.
# A stub takes about 60 bytes, so moving a function of a few lines gains nothing.
RARE = (
    # Setting a decoder up, and a meter's first message
    ("session.py:Session.__init__", "timestamps.py:Zone.__init__"),
    ("obis.py:parse_code",),
    ("reading.py:Reading._sort_names",),
    ("fields.py:describe", "fields.py:find_rank"),
    ("ascii/parser.py:look_up", "ascii/parser.py:_find_block_end", "ascii/frame.py:Framer._make_room"),
    # What only some meters send
    ("mapping.py:_add_thresholds_and_fallbacks", "mapping.py:_has_fuses"),
    ("mapping.py:_join_clock", "mapping.py:_add_breaker"),
    ("totals.py:_is_whole_total",),
    ("cosem/items.py:_read_described",),
    ("cosem/layout.py:Layout.find_scales",),
    ("cosem/layout.py:describe_unknown",),
    ("dlms/stream.py:Stream._take_bare", "dlms/stream.py:Stream._take_wrapped"),
    ("dlms/stream.py:Stream._is_remains",),
    ("openings.py:meet_other",),
)


def move_rare_functions(program: Program, origins: Origins) -> None:
    """Of a program that is linked and renamed, so that every name already has its last spelling."""
    by_name = {
        ":".join(origin).partition("/")[2]: function
        for function, origin in origins.items()
        if origin[0].startswith(LIBRARY)
    }
    for number, names in enumerate(RARE):
        if unknown := [name for name in names if name not in by_name]:
            raise UserError(f"there is no function {unknown[0]}: mend RARE in {__name__}")
        functions = [node for name in names if isinstance(node := by_name[name], Function)]
        home = next(module for module, tree in program.items() if functions[0] in ast.walk(tree))
        _move(program, home, f"{LIBRARY}.rare{number}", functions, origins)


def _move(program: Program, home: str, target: str, functions: list[Function], origins: Origins) -> None:
    tree = program[home]
    # Those that rename.py hands out are in the heap anyway.
    taken = names_in(tree)
    free_names = (name for number in itertools.count() if (name := f"n{number}") not in taken)
    moved: list[ast.stmt] = []
    for function in functions:
        if any(isinstance(node, ast.Global) for node in ast.walk(function)) or "super" in names_in(function):
            raise UserError(f"{origins[function][1]} cannot be moved: it uses `global` or `super`")
        block = next(block for block in map(_block, ast.walk(tree)) if function in block)
        stub = _detach(function, next(free_names), target)
        block[block.index(function)] = stub
        origins[stub] = origins[function]
        moved.append(function)
    while helpers := _own_helpers(program, home, moved):
        tree.body = [statement for statement in tree.body if statement not in helpers]
        moved[:0] = helpers
    used = _read_names(moved) - {name for statement in moved for name in _bound(statement)}
    shared = [statement for statement in tree.body if _bound(statement) & used]
    constants = [statement for statement in shared if _is_constant(statement)]
    imported = sorted({name for s in shared if s not in constants for name in _bound(s)} & used)
    head = syntax.parse(f"from {home} import {', '.join(imported)}" if imported else "").body
    program[target] = ast.Module([*head, *copy.deepcopy(constants), *moved], [])


def _block(node: ast.AST) -> list[ast.stmt]:
    return node.body if isinstance(node, ast.Module | ast.ClassDef) else []


def _detach(function: Function, name: str, target: str) -> ast.stmt:
    """Give the function this name and plain arguments. Returns its stub, which has the defaults."""
    arguments = [*function.args.args, *function.args.kwonlyargs]
    call = f"{name}({', '.join(argument.arg for argument in arguments)})"
    source = f"def {function.name}({ast.unparse(function.args)}):"
    source += f"\n from {target} import {name}\n return {call}"
    function.name = name
    function.args = ast.arguments([], arguments, None, [], [], None, [])
    return syntax.parse(source).body[0]


def _own_helpers(program: Program, home: str, moved: list[ast.stmt]) -> list[ast.stmt]:
    """What the moved code uses, and nothing else does. No class: an instance would keep the new module."""
    used, body = _read_names(moved), program[home].body
    exported = {
        alias.name
        for tree in program.values()
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom) and node.module in (home, *KNOWN_BY_NAME)
        for alias in node.names
    }
    return [
        statement
        for statement in body
        if isinstance(statement, Function | ast.Assign | ast.AnnAssign)
        and (names := _bound(statement)) & used
        and not names & (exported | _read_names([other for other in body if other is not statement]))
    ]


def _is_constant(statement: ast.stmt) -> bool:
    """The compiler fills a private one in, and leaves no global to import."""
    return isinstance(statement, ast.Assign) and ast.unparse(statement.value).startswith("const(")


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
