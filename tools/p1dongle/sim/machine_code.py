"""How much machine code each of the firmware's modules has on a chip, from its .mpy file for that chip.

The format is in MicroPython's docs/reference/mpyfiles.rst.
"""

import io
from collections.abc import Mapping

MOST_MODULES = 30  # the stand-ins report a bit for each
HEADER_BYTES = 4
FLAGS = 2  # the byte whose upper six bits name an architecture, if there is machine code
STR, BYTES, TUPLE = 5, 6, 10
BYTECODE = 0


def by_module(board_files: Mapping[str, bytes]) -> dict[str, list[int]]:
    """The size of each viper or native function, for the modules that have any."""
    found = {}
    for path, data in board_files.items():
        if path.endswith(".mpy") and data[FLAGS] >> 2 and (sizes := function_sizes(data)):
            name = path.removeprefix("a/").removesuffix(".mpy").removesuffix("/__init__")
            found[name.replace("/", ".")] = sizes
    if len(found) > MOST_MODULES:
        raise NotImplementedError(f"the simulator follows machine code in at most {MOST_MODULES} modules")
    return found


def function_sizes(mpy: bytes) -> list[int]:
    file = io.BytesIO(mpy[HEADER_BYTES:])
    names, objects = _number(file), _number(file)
    for _ in range(names):
        size = _number(file)
        if not size & 1:  # an odd one is the number of a built-in name
            file.read(size // 2 + 1)
    _skip_objects(file, objects)
    return _read_function(file)


def _skip_objects(file: io.BytesIO, count: int) -> None:
    for _ in range(count):
        kind = file.read(1)[0]
        if kind == TUPLE:
            _skip_objects(file, _number(file))
        elif kind >= STR:  # the kinds before it have no contents
            file.read(_number(file) + (kind in (STR, BYTES)))


def _read_function(file: io.BytesIO) -> list[int]:
    head = _number(file)
    kind, has_children, size = head & 3, head & 4, head >> 3
    file.read(size)
    sizes = []
    if kind != BYTECODE:
        sizes.append(size)
        _number(file)  # its flags, or where its prelude is
    for _ in range(_number(file) if has_children else 0):
        sizes += _read_function(file)
    return sizes


def _number(file: io.BytesIO) -> int:
    value = 0
    while (byte := file.read(1)[0]) & 0x80:
        value = value << 7 | byte & 0x7F
    return value << 7 | byte
