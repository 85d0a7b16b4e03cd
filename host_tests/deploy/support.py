"""What the tests of flash and update share: versions to install, and power cuts at every write."""

import hashlib
import json
import struct
import subprocess
import zlib
from functools import cache
from pathlib import Path
from unittest import mock

from host_tests.support.interpreters import MICROPYTHON
from p1dongle import build
from p1dongle.deploy import bundle

MARK = "firmware/mark.txt"


@cache
def host_arch():
    mpy = subprocess.check_output([MICROPYTHON, "-c", "import sys; print(sys.implementation._mpy)"])
    return build.architecture(int(mpy))


def version(sources=None):
    """A slot that differs from the installed one. Each source runs first in its module."""
    return _built(tuple((sources or {}).items())) | {MARK: b"new"}


@cache
def _built(sources):
    """They go in after the linking, which takes seconds and is then the same for every version."""
    first = {f"firmware/{path}".removesuffix("/__init__").replace("/", "."): text for path, text in sources}
    real = build.compile_source

    def compile_source(source, name, arch):
        return real(first.pop(name).encode() + b"\n" + source if name in first else source, name, arch)

    with mock.patch.object(build, "compile_source", compile_source):
        files = build.slot_files(host_arch())
    if first:  # the build has given that module another name
        changed = {f"firmware/{path}.py": text for path, text in sources}
        root = build.device_root()
        return build.slot_files(
            host_arch(), {path: f"{text}\n{(root / path).read_text()}" for path, text in changed.items()}
        )
    return files


def packed(files):
    return bundle.pack(files, host_arch())


def slot(dongle, name):
    return {path[3:]: data for path, data in dongle.read_files("/" + name).items()}


def state(dongle):
    return json.loads(dongle.read_files().get("/slot.json") or "{}")


def digest(files):
    return hashlib.sha256(b"".join(f"/{name}".encode() + files[name] for name in sorted(files))).hexdigest()


class Recording:
    """Every program and erase that a simulated dongle makes from now on."""

    def __init__(self, dongle):
        self.writes = []
        with dongle.locked():
            flash = dongle.flash
            self._image = flash.path.read_bytes()
            program, erase = flash.program, flash.erase
            flash.program = lambda *write: self.writes.append(write) or program(*write)
            flash.erase = lambda block: self.writes.append((block, -1, b"")) or erase(block)

    def cut(self, numbers, folder):
        """What starts after a power cut halfway through each of those writes, and just after it."""
        numbers = sorted(set(numbers))
        trace = (struct.pack("<HhH", *write[:2], len(write[2])) + write[2] for write in self.writes)
        (folder / "image").write_bytes(self._image)
        (folder / "trace").write_bytes(b"".join(trace))
        (folder / "cuts").write_text(json.dumps(numbers))
        script = Path(__file__).with_name("replay.py")
        lines = subprocess.check_output([MICROPYTHON, "-X", "heapsize=32M", script, folder]).splitlines()
        assert len(lines) == 2 * len(numbers)
        return [json.loads(line) for line in lines]

    def sample(self):
        """Each write that carries the slot choice with those around it, and a spread of the rest."""
        count = len(self.writes)
        switches = [number for number, write in enumerate(self.writes) if b'"slot"' in write[2]]
        near = [number + step for number in switches for step in range(-1, 3)]
        return [number for number in (*near, *range(0, count, count // 8), count - 1) if 0 <= number < count]


def full_journal(segments):
    """So many files of eight blocks each, by path."""
    text = b'{"text_message":"%s"}' % (b"x" * 370)
    head = struct.pack("<BBH", 1, 1, len(text))
    record = head + struct.pack("<I", zlib.crc32(head + text)) + text
    return {f"/data/journal/{number}.j1": record * 81 for number in range(1, segments + 1)}
