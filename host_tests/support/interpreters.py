"""Runs the same test functions on every interpreter that device code has to work on.

Write them in a module that imports nothing MicroPython lacks (no pytest), then in a test file:

    test_frames = everywhere("host_tests.meterport.frame_cases")

Each interpreter runs the module once, in a process of its own; pytest shows a test for each function.
"""

import atexit
import json
import os
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from importlib import import_module
from pathlib import Path

import pytest

from host_tests.support import shared
from host_tests.support.system import ROOT
from p1dongle import build

MICROPYTHON = Path(sys.executable).with_name("micropython")

# "32-bit" is CPython with every intermediate of every viper kernel checked: see overflow.py.
INTERPRETERS = ("cpython", "32-bit", "viper", "no-viper")

_RUNNER = """
import io, json, sys
module = __import__(sys.argv[1], None, None, ["*"])
failures = {}
for name in sorted(dir(module)):
    if name.startswith("test_"):
        try:
            getattr(module, name)()
            failures[name] = ""
        except BaseException as error:
            text = io.StringIO()
            print_exception(error, text)
            failures[name] = text.getvalue()
print(json.dumps({"failures": failures, "unreached": unreached()}))
"""
_ON_MICROPYTHON = """
import sys
from sys import print_exception
class esp32:  # a system heap that is never short
    HEAP_DATA = 4
    idf_heap_info = lambda _: [(200_000, 100_000, 0, 100_000)]
sys.modules["esp32"] = esp32
unreached = list
"""
_CHECKED = """
import traceback
from host_tests.support.overflow import install, unreached
print_exception = lambda error, file: traceback.print_exception(error, file=file)
install("meterport", "firmware")
"""


@cache
def _library(viper):
    """A folder with meterport compiled as for a dongle."""
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    mpy = subprocess.check_output([MICROPYTHON, "-c", "import sys; print(sys.implementation._mpy)"])
    arch = build.architecture(int(mpy)) if viper else None
    build.write_tree(build.compile_tree(ROOT / "lib" / "meterport", arch, "meterport/"), folder)
    return folder


def run_micropython(script, *arguments, viper=True, heap="16M"):
    """What the script prints. It can import meterport, compiled, and host_tests."""
    if not MICROPYTHON.exists():
        pytest.skip("there is no MicroPython for this platform")
    path = {"MICROPYPATH": f"{_library(viper)}:{ROOT}:.frozen"}
    return _output([MICROPYTHON, "-X", f"heapsize={heap}", "-c", script, *arguments], os.environ | path)


def _output(command, environment=None):
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, env=environment)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


@cache
def results(module, interpreter):
    """{"failures": {function: traceback or ""}, "unreached": what `overflow.unreached` gives}"""
    printed = shared.once(f"{module} on {interpreter}", lambda: _run_cases(module, interpreter))
    return json.loads(printed.splitlines()[-1])


def _run_cases(module, interpreter):
    if interpreter == "32-bit":
        return _output([sys.executable, "-c", _CHECKED + _RUNNER, module])
    return run_micropython(_ON_MICROPYTHON + _RUNNER, module, viper=interpreter == "viper")


def everywhere(module, interpreters=INTERPRETERS):
    """A pytest test for each of the module's `test_` functions on each interpreter."""
    functions = {name: item for name, item in vars(import_module(module)).items() if name.startswith("test_")}
    assert functions

    @pytest.mark.parametrize("name", functions)
    @pytest.mark.parametrize("interpreter", interpreters)
    def test(interpreter, name):
        if interpreter == "cpython":
            functions[name]()
        elif failure := results(module, interpreter)["failures"][name]:
            pytest.fail(failure, pytrace=False)

    return test
