"""The scripts on the flash: `/data/scripts/NAME.py`, and what is kept about them in `/data/scripts.json`.

    version  1
    values   by script, what it has asked to remember
    off      by script, the CRC-32 of a source that has taken the dongle down, and how

So a script that is changed with plain mpremote gets another try too.
"""

import os
from binascii import crc32

from micropython import const

from firmware.runtime import storage
from firmware.runtime.resets import change_notes, read_notes

if False:  # types only
    from collections.abc import Iterator
    from typing import Any

FOLDER = storage.FOLDER + "/scripts"
MAX_SCRIPTS = const(4)
MAX_BYTES = const(8000)
BAD_NAME = "a script's name has 1 to 24 of A-Z, a-z, 0-9, _ and -"
TOO_MANY = "a dongle holds at most %d scripts" % MAX_SCRIPTS

_FORMAT = const(1)
_LONGEST_NAME = const(24)
_PIECE = const(480)


def is_name(name: str) -> bool:
    is_plain = all(letter.isalpha() or letter.isdigit() or letter in "_-" for letter in name)
    return is_plain and 0 < len(name) <= _LONGEST_NAME


def path_of(name: str) -> str:
    return "%s/%s.py" % (FOLDER, name)


def stored_names() -> "list[str]":
    found = os.listdir(FOLDER) if storage.is_folder(FOLDER) else []
    return sorted(name[:-3] for name in found if name.endswith(".py") and name[0] != ".")


def remove_empty_folder() -> bool:
    """Without it, their part is off. False if it has scripts, or other files of the owner's."""
    try:
        os.rmdir(FOLDER)
    except OSError:
        return False
    return True


def read_source(name: str) -> "Iterator[bytes]":
    with open(path_of(name), "rb") as file:
        while piece := file.read(_PIECE):
            yield piece


def load_state() -> "dict[str, Any]":
    return storage.load("scripts", {"version": _FORMAT, "values": {}, "off": {}})


def keep_about(member: str, changes: "dict[str, Any]") -> bool:
    """Sets `values` or `off`, by script. False if that cannot be saved."""
    state, names = load_state(), stored_names()
    wanted = dict(state[member], **changes)
    # A removed script leaves nothing behind.
    wanted = {key: kept for key, kept in wanted.items() if kept and key in names}
    return wanted == state[member] or storage.save("scripts", dict(state, **{member: wanted}))


def leave_off(name: str, problem: str) -> None:
    verdict = {name: [_checksum(name), problem]}
    if not keep_about("off", verdict):  # a full flash must not become a boot loop
        change_notes({"scripts_off": dict(read_notes().get("scripts_off", {}), **verdict)})


def why_off(name: str) -> str:
    """Nothing if the script may run. Files that came by mpremote have not been checked before."""
    if not is_name(name):
        return BAD_NAME
    if stored_names().index(name) >= MAX_SCRIPTS:
        return TOO_MANY
    if os.stat(path_of(name))[6] > MAX_BYTES:
        return "a script may be at most %d bytes" % MAX_BYTES
    verdicts = dict(load_state()["off"], **read_notes().get("scripts_off", {}))
    checksum, problem = verdicts.get(name, (0, ""))
    return problem if problem and checksum == _checksum(name) else ""


def _checksum(name: str) -> int:
    checksum = 0
    for piece in read_source(name):
        checksum = crc32(piece, checksum)
    return checksum
