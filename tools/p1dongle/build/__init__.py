"""Compile the device's sources into the files that go on a dongle."""

import ast
import hashlib
import json
import os
import re
import subprocess
import tempfile
from functools import cache
from importlib import metadata, util
from pathlib import Path

import mpy_cross

from p1dongle import syntax
from p1dongle.build.archive import archive_modules
from p1dongle.build.caching import cached
from p1dongle.build.flatten import flatten
from p1dongle.build.functions import find_origins, list_functions
from p1dongle.build.kept import kept_names
from p1dongle.build.link import link
from p1dongle.build.on_demand import rewrite_imports
from p1dongle.build.outline import move_rare_code
from p1dongle.build.rename import is_private, shorten
from p1dongle.build.strings import STAYING, add_names, commonest_names, share_strings
from p1dongle.build.web import pack_web
from p1dongle.errors import UserError

# In the order of their numbers in sys.implementation._mpy; None is an interpreter without viper.
ARCHITECTURES = (
    *(None, "x86", "x64", "armv6", "armv6m", "armv7m", "armv7em", "armv7emsp", "armv7emdp"),
    *("xtensa", "xtensawin", "rv32imc", "rv64imc"),
)
MPY_VERSION = 6
MPY_SUB_VERSION = 3  # matters for machine code only
NAMES = "firmware/runtime/memory/names.py"
WEB = "firmware/web.bin"
DATA_FILES = ("firmware/*/*.jsonl", "firmware/*/*.txt")  # tables that are read a line at a time

_NATIVE_DECORATOR = re.compile(rb"^[ \t]*@micropython\.(?:viper|native)\b.*$", re.MULTILINE)


def device_root() -> Path:
    """The folder that holds firmware/, boot.py and main.py: inside the wheel, else the checkout."""
    package = Path(__file__).resolve().parents[1]
    for root in package / "device", package.parents[1]:
        if (root / "firmware" / "__init__.py").is_file():
            return root
    raise UserError("the firmware's sources are missing from this installation; install p1dongle again")


def library_root() -> Path:
    meterport = util.find_spec("meterport")
    assert meterport and meterport.origin
    return Path(meterport.origin).parent


def architecture(mpy: int) -> str | None:
    """What to compile for, given an interpreter's `sys.implementation._mpy`."""
    if mpy & 0xFF != MPY_VERSION:
        raise UserError(f"this MicroPython loads .mpy version {mpy & 0xFF}, not {MPY_VERSION}")
    number = mpy >> 10 & 15
    return ARCHITECTURES[number] if mpy >> 8 & 3 == MPY_SUB_VERSION and number < len(ARCHITECTURES) else None


def slot_files(arch: str | None, changed: dict[str, str] | None = None) -> dict[str, bytes]:
    """The contents of one slot, by path within it. `changed` has sources to use instead of the real ones."""
    root = device_root()
    sources = read_sources(root / "firmware", "firmware/") | read_sources(library_root(), "meterport/")
    files = _compile(sources | (changed or {}), arch)
    if not _is_plain():
        files = archive_modules(files)
    files[WEB] = pack_web(root / "firmware" / "web")
    for path in sorted(path for pattern in DATA_FILES for path in root.glob(pattern)):
        files[path.relative_to(root).as_posix()] = path.read_bytes()
    return files


def root_files() -> dict[str, bytes]:
    """boot.py and main.py, which MicroPython runs only as source."""
    return {name: (device_root() / name).read_bytes() for name in ("boot.py", "main.py")}


def board_files(arch: str | None) -> dict[str, bytes]:
    """A whole first installation, by path from the board's root."""
    return root_files() | {"a/" + name: data for name, data in slot_files(arch).items()}


def compile_tree(folder: Path, arch: str | None, prefix: str = "") -> dict[str, bytes]:
    """A folder as .mpy files that take little heap. `prefix` is its package's path, if it is one."""
    return _compile(read_sources(folder, prefix), arch)


def _compile(sources: dict[str, str], arch: str | None) -> dict[str, bytes]:
    if _is_plain():
        return {_mpy(path): compile_source(source.encode(), path, arch) for path, source in sources.items()}
    recipe = [path.read_text("utf-8") for path in sorted(Path(__file__).parent.glob("*.py"))]
    key = hashlib.sha256(repr((recipe, sources)).encode()).hexdigest()
    shrunk, functions = json.loads(
        cached(f"linked/{key}.json", lambda: json.dumps(_shrink(sources)).encode())
    )
    files = {f"{package}/functions.txt": text.encode() for package, text in functions.items()}
    # The name that tracebacks show is in the heap anyway.
    compiled = {path: compile_source(source.encode(), name, arch) for path, (name, source) in shrunk.items()}
    for path in [path for path in compiled if _module(path) in STAYING]:
        compiled[path] = share_strings(compiled[path])
    if NAMES in compiled:
        names = commonest_names({_module(path): mpy for path, mpy in compiled.items()})
        compiled[NAMES] = add_names(compiled[NAMES], [key.encode() for key in _setting_keys()] + names)
    for path, (name, _) in sorted(shrunk.items()):
        files[_mpy(path if name == _module(path) else f"firmware/{name}.py")] = compiled[path]
    return files


def _setting_keys() -> list[str]:
    """Once they are names, the settings and every module that uses one share the same copy."""
    table = device_root() / "firmware" / "settings" / "table.jsonl"
    return [json.loads(line)[0] for line in table.read_text("utf-8").splitlines()]


def read_sources(folder: Path, prefix: str) -> dict[str, str]:
    paths = sorted(folder.rglob("*.py"))
    return {prefix + path.relative_to(folder).as_posix(): path.read_text("utf-8") for path in paths}


def _is_plain() -> bool:
    """For tracebacks with line numbers. It needs a larger heap."""
    return bool(os.environ.get("P1DONGLE_PLAIN_BUILD"))


def _mpy(path: str) -> str:
    return path.removesuffix(".py") + ".mpy"


def _module(path: str) -> str:
    return path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


def parse(sources: dict[str, str]) -> dict[str, ast.Module]:
    try:
        return {path: syntax.parse(source, path) for path, source in sorted(sources.items())}
    except SyntaxError as error:
        raise UserError(f"{error.filename}, line {error.lineno}: {error.msg}") from None


def _shrink(sources: dict[str, str]) -> tuple[dict[str, tuple[str, str]], dict[str, str]]:
    """The program in a form that takes less heap, as a name and a source by path; and its functions."""
    trees = parse(sources)
    origins = find_origins(trees)
    program = {_module(path): tree for path, tree in trees.items()}
    # A library alone keeps every public name. In a whole firmware, nobody else calls most of them.
    kept = kept_names(program) if "firmware.hub" in program else None
    program = link(program, kept is not None)
    shorten(program, lambda name: is_private(name) if kept is None else name not in kept)
    # A folder is a package without its empty __init__ too.
    program = {module: tree for module, tree in program.items() if _has_code(tree)}
    names = {module: module for module in program}
    if kept is not None:
        move_rare_code(program, origins)
        rewrite_imports(program)
        names = {module: module for module in program} | flatten(program)
    functions: dict[str, str] = {}
    for module, tree in program.items():
        if module.partition(".")[0] in ("firmware", "meterport"):
            package = "meterport" if names[module].startswith("meterport") else "firmware"
            lines = list_functions(names[module], tree, origins)
            functions[package] = functions.get(package, "") + "".join(line + "\n" for line in lines)
    paths = {_module(path): path for path in sources}
    return {
        paths.get(module, module.replace(".", "/") + ".py"): (names[module], _source(tree))
        for module, tree in program.items()
    }, functions


def _has_code(tree: ast.Module) -> bool:
    return len(tree.body) > bool(ast.get_docstring(tree))


def _source(tree: ast.Module) -> str:
    """`ast.unparse` would write `a, b = (c, d)`, and for that MicroPython builds a tuple."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Assign) and isinstance(node.value, ast.Tuple) and len(node.value.elts) > 1:
            node.value = ast.Name(", ".join(map(ast.unparse, node.value.elts)))
    return ast.unparse(tree)


def compile_source(source: bytes, name: str, arch: str | None) -> bytes:
    """One module as .mpy. `name` is what tracebacks will call it."""
    if arch is None:
        source = _NATIVE_DECORATOR.sub(b"", source)
    options = ["-O0" if _is_plain() else "-O3", "-s", name, *([f"-march={arch}"] if arch else [])]
    key = hashlib.sha256(repr((_compiler_version(), options, source)).encode()).hexdigest()
    return cached(f"mpy/{key}.mpy", lambda: _run_compiler(source, name, options))


def write_tree(files: dict[str, bytes], folder: Path) -> None:
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)


@cache
def _compiler_version() -> str:
    return metadata.version("mpy-cross")


def _run_compiler(source: bytes, name: str, options: list[str]) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        source_path, output = Path(folder, "module.py"), Path(folder, "module.mpy")
        source_path.write_bytes(source)
        compiler = mpy_cross.run(*options, "-o", str(output), str(source_path), stderr=subprocess.PIPE)
        complaint = compiler.communicate()[1].decode(errors="replace").replace(str(source_path), name)
        if compiler.returncode:
            raise UserError(f"{name} does not compile:\n{complaint.strip()}")
        return output.read_bytes()
