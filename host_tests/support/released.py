"""Earlier releases, taken from this repository's history."""

import atexit
import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from functools import cache, partial
from pathlib import Path

import pytest

from host_tests.support.interpreters import MICROPYTHON
from host_tests.support.system import ROOT

FIRST, SECOND = "eb5f37f", "a1b4dca"
_BUILD = """
import sys
from pathlib import Path
from p1dongle import build
build.write_tree(build.board_files(sys.argv[1] or None), Path(sys.argv[2]))
"""


@cache
def _checkout(commit):
    archive = subprocess.run(["git", "-C", ROOT, "archive", commit], capture_output=True)
    if archive.returncode:
        pytest.skip(f"needs a clone that has commit {commit}")
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


def run_released(script, *arguments, commit=FIRST):
    """What a script prints that imports the release's p1dongle and meterport."""
    folder = _checkout(commit)
    path = {"PYTHONPATH": os.pathsep.join(str(folder / name) for name in ("tools", "lib"))}
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return subprocess.check_output(command, cwd=folder, env=os.environ | path, text=True)


def run_released_on_micropython(script, *arguments, commit=FIRST):
    """The same for a script that imports the release's firmware, with no chip around it."""
    folder = _checkout(commit)
    path = {"MICROPYPATH": f"{folder}:{folder / 'lib'}:.frozen"}
    command = [MICROPYTHON, "-c", script, *map(str, arguments)]
    return subprocess.check_output(command, cwd=folder, env=os.environ | path, text=True)


@cache
def _files(commit, arch):
    folder = _checkout(commit) / f"built-{arch}"
    run_released(_BUILD, arch or "", folder, commit=commit)
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def released_firmware(commit=FIRST):
    """For a simulator's `firmware`."""
    _checkout(commit)
    return partial(_files, commit)
