"""Makes a module's string constants cheaper.

Loaded from an .mpy file, a string of over ten bytes takes at least two heap blocks, unless the same text
is a known name already. So the texts are added to the file's table of names, which is read first.
A name is never freed: this is only for modules that stay. The format is in MicroPython's
docs/reference/mpyfiles.rst.
"""

import io
from collections import Counter

from p1dongle.build.link import ROOTS

# The linked packages, and the parts that are not linked.
STAYING = {
    *ROOTS,
    "firmware.hardware.panel",
    *(f"firmware.outputs.{name}" for name in ("capacity", "demand", "homeassistant", "metrics")),
    *(f"firmware.outputs.{name}" for name in ("listener", "modbus", "raw", "shelly")),
}
USUAL = [package for package in ROOTS if package.startswith("firmware") and package != "firmware.scripts"]
USUAL += ["meterport", "meterport.ascii"]
EARLY_NAMES = 720  # about 150 of them are in the chip's ROM
HEADER_BYTES = 4
LONGEST_NAME = 255
STR, BYTES, TUPLE = 5, 6, 10


def share_strings(mpy: bytes) -> bytes:
    file, names = _read_names(mpy)
    texts = _read_strings(file, _counts(mpy)[1])
    return add_names(mpy, sorted({text for text in texts if 0 < len(text) <= LONGEST_NAME} - set(names)))


def add_names(mpy: bytes, texts: list[bytes]) -> bytes:
    name_count, object_count, start = _counts(mpy)
    end = _read_names(mpy)[0].tell()
    added = b"".join(_number(2 * len(text)) + text + b"\0" for text in texts)
    counts = _number(name_count + len(texts)) + _number(object_count)
    return mpy[:HEADER_BYTES] + counts + mpy[start:end] + added + mpy[end:]


def commonest_names(modules: dict[str, bytes]) -> list[bytes]:
    """For firmware/runtime/memory/names.py: those that nearly every dongle learns, and then the most used."""
    uses = Counter(name for mpy in modules.values() for name in _read_names(mpy)[1])
    usual = {name for module in USUAL for name in _read_names(modules[module])[1]}
    return sorted(uses, key=lambda name: (name not in usual, -uses[name], name))[:EARLY_NAMES]


def _counts(mpy: bytes) -> tuple[int, int, int]:
    """Of its names and its constants, and where the names begin."""
    file = io.BytesIO(mpy)
    file.seek(HEADER_BYTES)
    return _read_number(file), _read_number(file), file.tell()


def _read_names(mpy: bytes) -> tuple[io.BytesIO, list[bytes]]:
    """The file, at the constants that follow them, and the names that are not built in."""
    count, _, start = _counts(mpy)
    file, names = io.BytesIO(mpy), []
    file.seek(start)
    for _ in range(count):
        size = _read_number(file)
        if not size & 1:  # an odd one is the number of a built-in name
            names.append(file.read(size // 2 + 1)[:-1])
    return file, names


def _read_strings(file: io.BytesIO, count: int) -> list[bytes]:
    texts = []
    for _ in range(count):
        kind = file.read(1)[0]
        if kind == TUPLE:
            texts += _read_strings(file, _read_number(file))
        elif kind >= STR:  # the kinds before it have no contents
            data = file.read(_read_number(file) + (kind in (STR, BYTES)))
            texts += [data[:-1]] * (kind == STR)
    return texts


def _read_number(file: io.BytesIO) -> int:
    value = 0
    while (byte := file.read(1)[0]) & 0x80:
        value = value << 7 | byte & 0x7F
    return value << 7 | byte


def _number(value: int) -> bytes:
    digits = [value & 0x7F]
    while value := value >> 7:
        digits.append(value & 0x7F | 0x80)
    return bytes(reversed(digits))
