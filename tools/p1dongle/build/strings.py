"""Makes a module's string constants cheaper.

Loaded from an .mpy file, a string of over ten bytes takes at least two heap blocks, unless the same text
is a known name already. So the texts are added to the file's table of names, which is read first.
A name is never freed: this is only for modules that stay. The format is in MicroPython's
docs/reference/mpyfiles.rst.
"""

import io

from p1dongle.build.link import ROOTS

# The linked packages, and the parts that are not linked.
STAYING = {
    *ROOTS,
    "firmware.hardware.panel",
    *(f"firmware.outputs.{name}" for name in ("capacity", "demand", "homeassistant", "metrics")),
    *(f"firmware.outputs.{name}" for name in ("listener", "modbus", "raw", "shelly")),
}
HEADER_BYTES = 4
LONGEST_NAME = 255
STR, BYTES, TUPLE = 5, 6, 10


def share_strings(mpy: bytes, others: list[str]) -> bytes:
    file = io.BytesIO(mpy[HEADER_BYTES:])
    name_count, object_count = _read_number(file), _read_number(file)
    names_start = HEADER_BYTES + file.tell()
    for _ in range(name_count):
        size = _read_number(file)
        if not size & 1:  # an odd one is the number of a built-in name
            file.read(size // 2 + 1)
    names_end = HEADER_BYTES + file.tell()
    wanted = _read_strings(file, object_count) + [text.encode() for text in others]
    texts = sorted({text for text in wanted if 0 < len(text) <= LONGEST_NAME})
    return b"".join(
        [
            mpy[:HEADER_BYTES],
            _number(name_count + len(texts)),
            _number(object_count),
            mpy[names_start:names_end],
            *(_number(2 * len(text)) + text + b"\0" for text in texts),
            mpy[names_end:],
        ]
    )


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
