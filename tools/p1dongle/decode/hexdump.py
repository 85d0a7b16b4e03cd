"""Reads bytes back from hex: the dumps of xxd, hexdump, od, Wireshark and PowerShell, and plain lists."""

import re

from p1dongle.errors import UserError

MAX_REPEAT = 1 << 20  # bytes that one "*" line may stand for

_ROW = re.compile(r"\s*(?:0x)?([0-9a-f]{4,16})(:?)(?:\s+(.*))?$", re.IGNORECASE)
_GROUP = re.compile(r"[\s-]{0,3}((?:[0-9a-f]{2})+)(?=[\s-]|$)", re.IGNORECASE)
_TIME = re.compile(r"^.{0,40}?(?<![0-9a-f]:)\d\d:\d\d:\d\d(?!:[0-9a-f])\S*", re.IGNORECASE)
_COMMENT = re.compile(r"(#|//).*|/\*.*?\*/|(?<=\s)\(\d+\)\s*$")  # or the length that ESPHome adds
_SEPARATORS = re.compile(r"\\x|[\s,;:.'\"{}\[\]()-]+")
_HEX = re.compile(r"(?:0x)?([0-9a-f]+)", re.IGNORECASE)


def from_columns(lines: list[str]) -> bytes | None:
    """A dump whose rows start with their offset. None if these lines are something else."""
    rows = [row for line in lines if (row := _ROW.match(line))]
    if len(rows) < 2 or len(rows) < len(lines) // 3 or not rows[0][3]:
        return None
    for base in (16, 8, 10):
        try:
            offsets = [int(row[1], base) for row in rows]
        except ValueError:
            continue
        steps = [after - before for before, after in zip(offsets, offsets[1:], strict=False)]
        width = max(steps, key=steps.count)
        first, column = _cells(rows[0][3], width)
        if width >= 4 and offsets[0] % width == 0 and len(b"".join(first)) == width:
            # Plain `hexdump` and `od -x` print little-endian words; xxd, with its colon, does not.
            swapped = len(first[0]) == 2 and not rows[0][2]
            starred = any(line.strip() == "*" for line in lines)
            data = bytearray()
            for row, step in zip(rows, [*steps, width], strict=True):
                cells = _cells((row[3] or "")[:column], width)[0]
                piece = b"".join(cell[::-1] if swapped else cell for cell in cells)
                if starred and width < step <= MAX_REPEAT:
                    piece *= step // width
                data += piece[:step] if step > 0 else piece
            return bytes(data)
    return None


def _cells(text: str, width: int) -> tuple[list[bytes], int]:
    """The groups that hold a row's first `width` bytes, and the column where they end."""
    cells: list[bytes] = []
    column = 0
    while sum(map(len, cells)) < width and (group := _GROUP.match(text, column)):
        cells.append(bytes.fromhex(group[1]))
        column = group.end()
    return cells, column


def from_list(lines: list[str]) -> bytes | None:
    """Hex digits in any grouping, with or without 0x, comments or a log's prefix. None if mostly not."""
    digits: list[str] = []
    other = 0
    for line in lines:
        words = [word for word in _SEPARATORS.split(_TIME.sub("", _COMMENT.sub("", line))) if word]
        matches = [_HEX.fullmatch(word) for word in words]
        if not all(matches):  # a title, or a label and then bytes: keep the longest run of those
            runs = "".join("h" if match and len(match[1]) % 2 == 0 else " " for match in matches)
            longest = max(runs.split(" "), key=len)
            matches = matches[runs.find(longest) :][: len(longest)]
            if sum(len(match[1]) for match in matches if match) < 8 and not (digits and runs.endswith("h")):
                matches = []
            other += len(words) - len(matches)
        cells = [match[1] for match in matches if match]
        digits += [cell.zfill(2) if len(cells) > 1 else cell for cell in cells]
    text = "".join(digits)
    if len(text) < max(16, 4 * other):
        return None
    if len(text) % 2:
        raise UserError("this looks like a hex dump, but it has an odd number of digits: one is missing")
    return bytes.fromhex(text)
