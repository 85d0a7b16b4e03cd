import ast
import base64
import builtins
import hashlib
import json
import re
import subprocess
import textwrap

import pytest

from firmware.runtime import tracebacks
from host_tests.support.interpreters import MICROPYTHON
from host_tests.support.system import ROOT
from p1dongle import build
from p1dongle.build import outline
from p1dongle.build.__main__ import main
from p1dongle.build.archive import archive_modules
from p1dongle.build.flatten import flatten
from p1dongle.build.functions import find_origins, list_functions
from p1dongle.build.kept import FOREIGN
from p1dongle.build.languages import language_answers
from p1dongle.build.on_demand import IN_USE, rewrite_imports
from p1dongle.build.page import whole_page
from p1dongle.build.rename import bound_names, shorten
from p1dongle.build.strings import STAYING
from p1dongle.build.web import pack_web
from p1dongle.errors import UserError

KERNEL = b"import micropython\n@micropython.viper\ndef double(x: int) -> int:\n    return 2 * x\n"


@pytest.mark.parametrize(("arch", "number"), [(None, 0), ("x64", 2), ("xtensawin", 10), ("rv32imc", 11)])
def test_a_kernel_is_compiled_for_its_architecture(arch, number):
    assert build.compile_source(KERNEL, "kernel.py", arch)[2] >> 2 & 15 == number
    assert build.architecture(number << 10 | 3 << 8 | 6) == arch


def test_other_mpy_versions():
    assert build.architecture(10 << 10 | 2 << 8 | 6) is None  # bytecode still loads
    with pytest.raises(UserError, match="version 5"):
        build.architecture(5)


def test_a_syntax_error_names_the_file():
    with pytest.raises(UserError, match=r'firmware/bad.py", line 2'):
        build.compile_source(b"x = 1\ndef (\n", "firmware/bad.py", None)


def test_the_cache_makes_each_thing_once(tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_cache_path", lambda _: tmp_path)
    assert [build.cached("a/b", lambda: b"first"), build.cached("a/b", lambda: b"second")] == [b"first"] * 2


def test_the_page_holds_its_style_and_scripts_and_their_hashes(tmp_path):
    (tmp_path / "page.css").write_text("p{}")
    (tmp_path / "one.js").write_text(r"go('\1')")
    (tmp_path / "page.html").write_text(
        'INLINE_HASHES<link rel="stylesheet" href="page.css"><script src="one.js"></script>'
    )
    style, script = (
        base64.b64encode(hashlib.sha256(body).digest()).decode() for body in (b"p{}", rb"go('\1')")
    )
    assert whole_page(tmp_path / "page.html") == (
        rf"'sha256-{style}' 'sha256-{script}'<style>p{{}}</style><script>go('\1')</script>"
    )


def test_the_packed_page_holds_no_date():
    _, _, page = pack_web(ROOT / "firmware" / "web").partition(b"\n\n")
    assert page[:8] == b"\x1f\x8b\x08" + bytes(5)


def test_languages_share_their_keys_though_one_lacks_a_phrase(tmp_path):
    (tmp_path / "da.json").write_text('{"page": {"b": "dansk"}}')
    (tmp_path / "nl.json").write_text('{"page": {"a": "een", "b": "twee"}, "dongle": {"{n}": "{n}!"}}')
    start, rests = language_answers(tmp_path)
    shared = {"keys": "2q 2p 19jx6", "patterns": ["{n}"]}
    assert json.loads(start + rests["da.json"]) == shared | {"texts": ["dansk", None, None]}
    assert json.loads(start + rests["nl.json"]) == shared | {"texts": ["twee", "een", "{n}!"]}


def test_two_phrases_with_one_key_are_refused(tmp_path):
    (tmp_path / "nl.json").write_text('{"page": {"bc": "een", "aæ": "twee"}}', "utf-8")
    with pytest.raises(UserError, match="'bc' and 'aæ' have the same key"):
        language_answers(tmp_path)


def test_the_tree_for_mpremote(tmp_path):
    assert main(["--arch", "xtensawin", str(tmp_path)]) == 0
    for name in (
        "boot.py",
        "main.py",
        "a/firmware/__init__.mpy",
        "a/meterport/__init__.mpy",
        f"a/{build.WEB}",
    ):
        assert (tmp_path / name).is_file()
    assert not list((tmp_path / "a").rglob("*.py"))


def package(folder, **modules):
    """A stand-in for meterport, whose `decoder` is linked with what it imports."""
    folder.mkdir(exist_ok=True)
    for name, source in {"__init__": "", "decoder": "", **modules}.items():
        (folder / f"{name}.py").write_text(textwrap.dedent(source))
    return build.compile_tree(folder, None, "meterport/")


def test_linked_and_shortened_code_means_the_same(tmp_path):
    files = package(
        tmp_path / "source",
        decoder="""
            from meterport import helper
            from meterport.helper import Base
            _TABLE = "ours"
            def _pick(): return _TABLE
            class Child(Base):
                _count = 1
                def run(self, amount, extra=0):
                    self._count += amount
                    def add(amount): return amount + extra
                    sums = [add(amount) for _ in "x"]
                    return sums, self._count, self._secret, _pick(), helper.tell(word="!")
        """,
        helper="""
            _TABLE = "theirs"
            def _pick(): return _TABLE
            def tell(word): return _pick() + word
            class Base:
                def __init__(self): self._secret = 7
        """,
        later="from meterport.helper import tell",
    )
    assert sorted(files) == ["meterport/__init__.mpy", "meterport/functions.txt", "meterport/later.mpy"]
    assert not any(name in files["meterport/__init__.mpy"] for name in (b"amount", b"_count", b"_TABLE"))
    build.write_tree(files, tmp_path)
    script = "from meterport.decoder import Child; import meterport.later; print(Child().run(2, extra=3))"
    printed = subprocess.check_output([MICROPYTHON, "-c", script], cwd=tmp_path, text=True)
    assert printed == "([5], 3, 7, 'ours', 'theirs!')\n"


@pytest.mark.parametrize(
    "decoder, helper, complaint",
    [
        ("def same(): pass", "def same(): pass", "both have a `same`"),
        ("def use(): return len", "def len(): pass", "would hide the built-in"),
        ("later = 1", "", "both have a `later`"),
        ("from meterport.helper import _own", "_own = 1", "public_name"),
        ("from .helper import name", "name = 1", "public_name"),
        ("import meterport.helper", "", "public_name"),
    ],
)
def test_names_that_linking_would_mix_up_are_refused(tmp_path, decoder, helper, complaint):
    with pytest.raises(UserError, match=complaint):
        package(tmp_path, decoder=f"from meterport import helper\n{decoder}", helper=helper, later="")


def test_the_librarys_busy_built_ins_become_globals(tmp_path):
    build.write_tree(package(tmp_path / "source", decoder="def size(x): return len(repr(x))"), tmp_path)
    script = "import meterport as m; print(m.size(123), hasattr(m, 'len'), hasattr(m, 'repr'))"
    assert subprocess.check_output([MICROPYTHON, "-c", script], cwd=tmp_path, text=True) == "3 True False\n"


def test_inherited_and_looked_up_names_and_else_branches_survive(tmp_path):
    decoder = """
        if False:
            pass
        else:
            START = 1
        class Base:
            _limit = 2
            def _help(self): return 3
        class Child(Base):
            def __init__(self, on_reading): self._kept = on_reading
            def run(self): return START, self._limit, self._help(), getattr(self, "_kept")
    """
    build.write_tree(package(tmp_path / "source", decoder=decoder), tmp_path)
    script = "from meterport.decoder import Child; print(Child(on_reading=4).run())"
    assert subprocess.check_output([MICROPYTHON, "-c", script], cwd=tmp_path, text=True) == "(1, 2, 3, 4)\n"


def test_a_traceback_leads_to_the_files_and_functions_of_the_source(tmp_path):
    decoder = """
        from meterport.helper import Inner
        class Outer:
            def __init__(self): self._go()
            def _go(self): Inner().run()
            def run(self): pass
    """
    helper = """
        class Idle:
            def __init__(self): pass
            def run(self): pass
            def _rest(self): pass
        class Inner:
            def run(self): self._step()
            def _step(self):
                from meterport.later import finish
                finish()
    """
    later = "def _divide(): 1 // 0\ndef finish(): _divide()"
    files = package(tmp_path / "source", decoder=decoder, helper=helper, later=later)
    for path in "firmware/__init__.py", "firmware/runtime/tracebacks.py":
        files[path] = (ROOT / path).read_bytes()
    build.write_tree(files, tmp_path)
    script = f"""if True:
        import sys
        sys.path[:] = ["{tmp_path}"]
        from firmware.runtime.tracebacks import print_traceback
        from meterport.decoder import Outer
        try:
            Outer()
        except ZeroDivisionError as error:
            print(print_traceback(error))
    """
    assert subprocess.check_output([MICROPYTHON, "-c", script], text=True).splitlines()[2:] == [
        '  File "meterport/decoder.py", in Outer.__init__',
        '  File "meterport/decoder.py", in Outer._go',
        '  File "meterport/helper.py", in Inner.run',
        '  File "meterport/helper.py", in Inner._step',
        '  File "meterport/later.py", in finish',
        '  File "meterport/later.py", in _divide',
        "ZeroDivisionError: divide by zero",
        "meterport/later.py, in _divide",
    ]


def test_each_function_is_found_again_in_the_list_of_functions(tmp_path, monkeypatch):
    source = """
        class Hub:
            def run(self):
                def step(): pass
                def wait(): pass
            def stop(self): pass
        class Part:
            def run(self): pass
            def stop(self): pass
        def main(): pass
    """
    trees = build.parse({"firmware/hub.py": textwrap.dedent(source), "meterport/units.py": "def run(): pass"})
    origins = find_origins(trees)
    modules = dict(zip(("n1", "n12"), trees.values()))
    lines = [line for name, tree in modules.items() for line in list_functions(name, tree, origins)]
    build.write_tree({"firmware/functions.txt": "\n".join(lines).encode()}, tmp_path)
    monkeypatch.setattr(tracebacks, "SLOT", tmp_path)
    in_hub = {"run": "Hub.run", "step": "Hub.run.step", "wait": "Hub.run.wait", "stop": "Hub.stop"}
    in_hub |= {"_f0": "Part.run", "_f1": "Part.stop", "main": "main", "<module>": "<module>"}
    for built, name in in_hub.items():
        assert tracebacks._look_up("n1", built) == ("firmware/hub.py", name)
    assert tracebacks._look_up("n12", "run") == ("meterport/units.py", "run")
    assert tracebacks._look_up("n12", "main") is tracebacks._look_up("n1", "<lambda>") is None


def test_names_share_a_short_one_only_where_they_cannot_meet():
    sources = {
        "a": "LIMIT = const(1)\nclass Base:\n def helper(self): self.count = LIMIT",
        "b": "from a import Base\nclass Child(Base):\n def work(self): self.helper()\ndef alone(): pass",
        "c": "def other(): return getattr(Child, 'work'), thing.foreign",
    }
    program = build.parse(sources)
    shorten(program, lambda name: True)
    text = "\n".join(map(ast.unparse, program.values()))
    assert not re.search("LIMIT|Base|helper|count|Child|alone|other", text)
    assert "def work" in text and "thing.foreign" in text
    assert len(set(re.findall(r"\bn\d+", text))) < 7
    for tree in program.values():
        defined = [node.name for node in ast.walk(tree) if isinstance(node, ast.FunctionDef | ast.ClassDef)]
        assert len(set(defined)) == len(defined)


def test_unlinked_modules_get_short_names():
    program = build.parse(
        {
            "firmware": "from firmware.web.page import show\nfrom firmware.net import at",
            "firmware.web.page": "HERE = __file__; need('firmware.net.at'); say('firmware.net.atlas')",
            "firmware.net.at": "",
            "meterport.fields": "",
            "meterport.units": "",
        }
    )
    assert flatten(program) == {"firmware.net.at": "n0", "firmware.web.page": "n1", "meterport.units": "n2"}
    assert ast.unparse(program["firmware"]).splitlines() == ["from n1 import show", "import n0 as at"]
    assert ast.unparse(program["firmware.web.page"]).splitlines() == [
        "HERE = '/f/web/page.mpy'",
        "need('n0')",
        "say('firmware.net.atlas')",
    ]


def test_a_ctrl_c_is_not_lost_while_import_searches_the_archive(tmp_path):
    files = archive_modules({"firmware/n0.mpy": build.compile_source(b"print('loaded')", "n0", None)})
    build.write_tree(files | {"firmware/__init__.py": (ROOT / "firmware/archive.py").read_bytes()}, tmp_path)
    script = f"""if True:
        import sys
        sys.path[:] = ["{tmp_path}"]
        import firmware
        def interrupted(path):
            firmware.crc32 = real
            raise KeyboardInterrupt
        real, firmware.crc32 = firmware.crc32, interrupted
        try:
            firmware.import_module("n0")
        except KeyboardInterrupt:
            print("interrupted")
        firmware.import_module("n0")
    """
    assert subprocess.check_output([MICROPYTHON, "-c", script], text=True) == "interrupted\nloaded\n"


def test_every_module_that_is_said_to_stay_exists():
    for module in (*STAYING, *IN_USE):
        path = (ROOT if module.startswith("firmware") else ROOT / "lib") / module.replace(".", "/")
        assert path.is_dir() or path.with_suffix(".py").is_file(), module


def test_every_name_that_micropython_has_too_is_kept():
    """A method of ours called `read` must not be renamed, or `file.read` would be as well."""
    stubs = ROOT / ".venv" / "esp32-stubs"
    assert stubs.exists(), "`make test` installs MicroPython's stubs"
    declared = re.compile(r"^\s*(?:(?:async )?def |class )?(\w+) ?[(:=]", re.MULTILINE)
    theirs = {name for path in stubs.rglob("*.pyi") for name in declared.findall(path.read_text())}
    theirs |= set(dir(builtins)) | {"pid", "publish", "subscribe", "ping", "set_callback", "set_last_will"}
    sources = build.read_sources(ROOT / "firmware", "firmware/") | build.read_sources(ROOT / "lib", "")
    program = build.parse(sources)
    nodes = [node for tree in program.values() for node in ast.walk(tree)]
    # An attribute of anything but `self` may be a foreign object's, and umqtt calls the methods of Wire.
    doubtful = {
        node.attr for node in nodes if isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self"
    }
    doubtful |= set(dir(builtins)) | bound_names({"wire": program["firmware/mqtt/wire.py"]})
    missing = [name for name in bound_names(program) & theirs & doubtful - FOREIGN if name[0] != "_"]
    assert not missing, "add to FOREIGN: " + " ".join(sorted(missing))


def test_what_a_function_imports_is_loaded_where_it_is_used():
    uses = """
        from meterport.top import t
        def f():
            import os
            from meterport import b, idle
            from meterport.a import x
            from meterport.kernel import y
            asyncio.create_task(x(t))
            return lambda: b.z + y
    """
    program = build.parse(
        {
            "meterport": textwrap.dedent(uses),
            "meterport.a": "from meterport.b import z\nfrom meterport.top import t",
            "meterport.kernel": "@micropython.viper\ndef y(): pass",
            **dict.fromkeys(["meterport.b", "meterport.idle", "meterport.top"], ""),
        }
    )
    rewrite_imports(program)
    lines = [line.strip() for line in ast.unparse(program["meterport"]).splitlines()]
    assert [line for line in lines if line not in ("", "pass")] == [
        "from firmware.runtime import detached, keep, need",
        "from meterport.top import t",
        "def f():",
        "import os",
        "need('meterport.idle')",
        "asyncio.create_task(detached([need('meterport.b', 'meterport.a').x(t)]))",
        "return lambda: need('meterport.b').z + keep('meterport.kernel').y",
    ]


def test_a_name_that_a_function_both_imports_and_assigns_is_refused():
    program = build.parse({"meterport": "def f():\n from meterport.a import x\n x = 1", "meterport.a": ""})
    with pytest.raises(UserError, match="both imports and assigns"):
        rewrite_imports(program)


def test_code_that_is_moved_out_means_the_same(tmp_path, monkeypatch):
    source = """
        from micropython import const
        _STEP = const(3)
        SHARED = [1]
        _TABLE = {"key": 5}
        _calls: list = []
        def _helper(): return _TABLE["key"] * _STEP
        def count(): return _calls.append(0) or len(_calls)
        class Base:
            def __init__(self, start): self.start = start
        class Thing(Base):
            def __init__(self): super().__init__(7)
            def rare(self, one, two=2, *, three=3):
                return self.often(), one + two + three, self._inner(), SHARED, Seldom().x, count()
            def _inner(self): return _helper()
            def often(self): return SHARED[0] + _STEP + self.start
        class Seldom:
            def __init__(self): self.x = count()
    """
    trees = build.parse({"meterport/thing.py": textwrap.dedent(source)})
    program = {"meterport": trees["meterport/thing.py"]}
    rare = [("thing.py:Thing.rare Thing._inner Thing.__init__",), ("thing.py:Seldom",), ("thing.py:count",)]
    monkeypatch.setattr(outline, "RARE", rare)
    outline.move_rare_code(program, find_origins(trees))
    rewrite_imports(program)
    home = ast.unparse(program["meterport"])
    assert not re.search("_helper|_TABLE|Seldom|def count", home) and "_calls" in home
    files = {module.replace(".", "/") + ".py": ast.unparse(tree) for module, tree in program.items()}
    files["firmware/runtime.py"] = "def need(name): return __import__(name, None, None, ['*'])"
    build.write_tree({path: text.encode() for path, text in files.items()}, tmp_path)
    script = "from meterport import Thing; print(Thing().rare(1, three=10))"
    printed = subprocess.check_output([MICROPYTHON, "-c", script], cwd=tmp_path, text=True)
    assert printed == "(11, 13, 15, [1], 1, 2)\n"
    monkeypatch.setattr(outline, "RARE", [("thing.py:Thing.gone",)])
    with pytest.raises(UserError, match="no function thing.py:Thing.gone"):
        outline.move_rare_code({}, {})
