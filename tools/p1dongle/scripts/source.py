"""Reads a script's file, and checks it by the firmware's limits."""

import re
from pathlib import Path
from typing import NamedTuple

from p1dongle.errors import UserError

# As in firmware/scripts/files.py, which a test compares.
MAX_SCRIPTS = 4
MAX_BYTES = 8000
NAME = re.compile(r"[A-Za-z0-9_-]{1,24}")


class Source(NamedTuple):
    name: str
    data: bytes  # UTF-8


def read_script(path: Path) -> Source:
    if not NAME.fullmatch(path.stem):
        raise UserError(f"rename {path.name}: a script's name has 1 to 24 of A-Z, a-z, 0-9, _ and -")
    try:
        data = path.read_text("utf-8-sig").encode()
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise UserError(f"{path} is not UTF-8, which Python needs; save it in that encoding") from None
    if not data.strip():
        raise UserError(f"{path} is empty")
    if len(data) > MAX_BYTES:
        raise UserError(f"{path} has {len(data)} bytes, and a script may have {MAX_BYTES}")
    return Source(path.stem, data)
