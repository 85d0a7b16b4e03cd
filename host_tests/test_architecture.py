"""The rules of docs/architecture.md, checked on the source."""

import ast
import graphlib
import re

import pytest

from host_tests.support.system import ROOT
from p1dongle import syntax

OURS = {"board", "firmware", "host_tests", "meterport", "p1dongle"}
ON_BOTH = {
    "array",
    "binascii",
    "collections",
    "io",
    "json",
    "math",
    "re",
    "struct",
    "sys",
    "cryptolib",
    "micropython",
}
ON_AN_ESP32 = ON_BOTH | set(
    "_thread asyncio errno esp32 gc hashlib machine network os select socket time tls umqtt vfs".split()
)
MAY_IMPORT = {
    "lib/meterport": {"meterport", "cryptography"} | ON_BOTH,  # cryptography: AES where there is no cryptolib
    "firmware": {"firmware", "meterport"} | ON_AN_ESP32,
    "boot.py": ON_AN_ESP32,
    "main.py": {"firmware"} | ON_AN_ESP32,
}
MAY_IMPORT_OF_OURS = {"tools/p1dongle": {"p1dongle", "meterport"}, "board": {"board"}}


def imports(source):
    """Each module that is imported at run time."""
    nodes, found = [syntax.parse(source)], set()
    while nodes:
        node = nodes.pop()
        if isinstance(node, ast.If) and ast.unparse(node.test) == "False":
            continue
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            found |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
        nodes += ast.iter_child_nodes(node)
    return found


def sources(place):
    paths = [ROOT / place] if place.endswith(".py") else sorted((ROOT / place).rglob("*.py"))
    assert paths
    return {path.relative_to(ROOT).as_posix(): path.read_text() for path in paths}


def packages(source):
    return {name.partition(".")[0] for name in imports(source)}


def test_imports_are_found_wherever_they_run():
    source = "if False:\n import typing\ndef f():\n from a import b"
    assert imports(source) == {"a", "a.b"}


@pytest.mark.parametrize("place", MAY_IMPORT)
def test_device_code_imports_only_what_it_may(place):
    assert {
        path: wrong for path, text in sources(place).items() if (wrong := packages(text) - MAY_IMPORT[place])
    } == {}


@pytest.mark.parametrize("place", MAY_IMPORT_OF_OURS)
def test_host_code_imports_only_what_it_may(place):
    for path, text in sources(place).items():
        assert packages(text) & OURS <= MAY_IMPORT_OF_OURS[place], path


def test_parts_do_not_import_each_other():
    table = (ROOT / "firmware" / "runtime" / "parts.py").read_text()
    parts = set(re.findall(r"\n    from (firmware\.\w+\.\w+) import", table))
    assert len(parts) > 10
    for part in parts:
        assert imports((ROOT / f"{part.replace('.', '/')}.py").read_text()) & parts <= {part}, part


def find_circle(graph):
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


def needs(source, modules):
    """Which of the modules it imports, if only for types."""
    found = set()
    for node in ast.walk(syntax.parse(source)):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            for name in (f"{node.module}.{alias.name}" for alias in node.names):
                found.add(name if name in modules else node.module)
    return found & modules


def test_a_circle_is_found_even_through_types_and_functions():
    texts = {"a": "if False:\n from b import B", "b": "def f():\n import a"}
    assert find_circle({name: needs(text, set(texts)) for name, text in texts.items()})


def test_no_imports_go_in_a_circle():
    texts = {
        re.sub(r"^(lib|tools)/|(/__init__)?\.py$", "", path).replace("/", "."): text
        for place in ("lib/meterport", "firmware", "tools/p1dongle", "board")
        for path, text in sources(place).items()
    }
    assert find_circle({name: needs(text, set(texts)) - {name} for name, text in texts.items()}) is None


def test_few_kernels_are_left_outside_s1():
    texts = [text for path, text in sources("lib/meterport").items() if "/s1/" not in path]
    assert 0 < sum(text.count("@micropython.viper") for text in texts) <= 10


def test_the_firmware_names_no_module_in_a_string_and_holds_no_machine_code():
    """mypy could not follow the first, and an ESP32 never frees the second."""
    for path, text in sources("firmware").items():
        assert not re.search(r'"(firmware|meterport)\.\w|@micropython\.', text), path


def test_only_the_memory_folder_looks_at_the_heaps():
    for path, text in sources("firmware").items():
        if not path.startswith("firmware/runtime/memory/"):
            assert not packages(text) & {"gc", "esp32"}, path
            assert not re.search(r"\b(system_free|python_free|has_room|can_free)\(|SYSTEM_", text), path


def test_links_in_the_manual_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)(?:#([^)]+))?\)", page.read_text()):
            linked = page.parent / target if target else page
            assert linked.exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
                assert anchor in [
                    re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings
                ], (page.name, anchor)
