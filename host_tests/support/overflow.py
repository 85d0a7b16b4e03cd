"""Shows that viper kernels need no more than 32 bits, which a 64-bit host would otherwise hide.

Each kernel runs on CPython with its syntax tree rewritten, so that every argument, constant, load and
intermediate result is checked. The check covers the inputs that tests give it, so they should give
extremes; `unreached` lists the statements that they missed altogether.
"""

import ast
import sys
from importlib.machinery import PathFinder, SourceFileLoader

from p1dongle import syntax

_unreached = set()


class KernelError(BaseException):
    """Not an Exception, so that the code under test cannot swallow it."""


def _fits(value):
    if isinstance(value, int) and not -(2**31) <= value < 2**31:
        raise KernelError(f"{value} needs more than 32 bits")
    return value


def _within(value, limit, what):
    if not 0 <= _fits(value) < limit:
        raise KernelError(f"{what} of {value} means something else to viper")
    return value


# Dunders, because a class mangles other names that start with two underscores.
_HELPERS = {"__fits__": _fits, "__within__": _within, "__reach__": _unreached.discard}


def _call(name, *arguments):
    nodes = [item if isinstance(item, ast.AST) else ast.Constant(item) for item in arguments]
    return ast.Call(ast.Name(name, ast.Load()), nodes, [])


class _Kernel(ast.NodeTransformer):
    def __init__(self, filename):
        self.filename = filename

    def visit(self, node):
        if isinstance(node, ast.AugAssign):  # spelled out, so that its result is an expression
            current = syntax.parse(ast.unparse(node.target)).body[0].value
            node = ast.copy_location(ast.Assign([node.target], ast.BinOp(current, node.op, node.value)), node)
        node = self.generic_visit(node)
        if isinstance(node, ast.stmt):
            place = f"{self.filename}:{node.lineno}"
            _unreached.add(place)
            return [ast.copy_location(ast.Expr(_call("__reach__", place)), node), node]
        if isinstance(node, ast.Subscript):
            node.slice = _call("__within__", node.slice, 2**31, "an index")
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.LShift | ast.RShift):
            node.right = _call("__within__", node.right, 32, "a shift")
        if isinstance(node, ast.Constant):
            _fits(node.value)
        loads = isinstance(node, ast.Subscript) and isinstance(node.ctx, ast.Load)
        is_global = isinstance(node, ast.Name) and node.id.isupper() and isinstance(node.ctx, ast.Load)
        if loads or is_global or isinstance(node, ast.BinOp | ast.UnaryOp | ast.Call):
            return _call("__fits__", node)
        return node


def load(source, filename="<kernel>", namespace=None):
    """Run a module's source with its viper functions checked, and give its namespace."""
    tree = syntax.parse(source, filename)
    for function in list(ast.walk(tree)):
        if isinstance(function, ast.FunctionDef) and "viper" in " ".join(
            map(ast.unparse, function.decorator_list)
        ):
            arguments = [ast.Name(argument.arg, ast.Load()) for argument in function.args.args]
            body = _Kernel(filename).generic_visit(ast.Module(function.body, [])).body
            function.body = [ast.Expr(_call("__fits__", argument)) for argument in arguments] + body
    namespace = {} if namespace is None else namespace
    namespace.update(_HELPERS)
    exec(compile(ast.fix_missing_locations(tree), filename, "exec"), namespace)
    return namespace


def install(*packages):
    """Check the kernels of these packages from now on. Call it before anything imports them."""

    class Loader(SourceFileLoader):
        def exec_module(self, module):
            load(self.get_data(self.path), self.path, vars(module))

    class Finder:
        @staticmethod
        def find_spec(name, path=None, target=None):
            spec = PathFinder.find_spec(name, path) if name.split(".")[0] in packages else None
            if spec and spec.origin:
                spec.loader = Loader(name, spec.origin)
            return spec

    assert not set(packages) & set(sys.modules)
    sys.meta_path.insert(0, Finder)


def unreached():
    """The "file:line" of each statement in a loaded kernel that has not run."""
    return sorted(_unreached)
