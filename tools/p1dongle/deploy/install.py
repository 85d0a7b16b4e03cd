"""Puts the firmware in the slot that is not in use, and switches to it only when all has been verified."""

import itertools
import json
from collections.abc import Mapping
from typing import Any

from p1dongle import build
from p1dongle.deploy import bundle
from p1dongle.deploy.progress import progress_bar
from p1dongle.deploy.repl import Board
from p1dongle.errors import UserError

STATE = "/slot.json"
PROVISION = "/data/provision.json"
OTHER = {"a": "b", "b": "a"}
PACKAGES = {"firmware", "meterport"}
SPARE_BLOCKS = 8  # for boot.py, main.py, their copies and the settings


def read_object(board: Board, path: str) -> dict[str, Any]:
    """A JSON file. One that is absent or damaged is empty, as it is to the firmware."""
    try:
        value = json.loads(board.read(path) or b"{}")
    except ValueError:
        return {}
    return value if isinstance(value, dict) else {}


def saved_settings(board: Board) -> dict[str, Any]:
    """With those that wait in provision.json for the next start."""
    saved = read_object(board, "/data/settings.json").get("values")
    return (saved if isinstance(saved, dict) else {}) | read_object(board, PROVISION)


def install(board: Board, files: Mapping[str, bytes], provision: Mapping[str, str], replace: bool) -> None:
    for slot in OTHER:
        _check_ours(board, slot)
    slot = _free_slot(board)
    board.remove("/" + slot)
    if replace:
        board.remove("/" + OTHER[slot])
    _check_room(board, files, replace)
    for folder in bundle.folders(files):
        board.run(f"os.mkdir({f'/{slot}/{folder}'.removesuffix('/.')!r})")
    with progress_bar("Copying and verifying", sum(map(len, files.values()))) as advance:
        for name, data in files.items():
            board.write(f"/{slot}/{name}", data, advance)

    last = {}
    if provision:
        if not board.exists("/data"):
            board.run("os.mkdir('/data')")
        last[PROVISION] = json.dumps(provision, ensure_ascii=False).encode()
    last[STATE] = _installed(slot)
    for name, data in build.root_files().items():
        if (present := board.read("/" + name)) != data:
            _keep_copy(board, name, present or b"")
            last["/" + name] = data
    _commit(board, last)
    board.remove("/" + OTHER[slot])  # the journal can use the room


def _installed(slot: str) -> bytes:
    return json.dumps({"version": 1, "slot": slot, "state": "installed"}).encode()


def _commit(board: Board, files: Mapping[str, bytes]) -> None:
    """The renames go in one command, which the board finishes even if this program does not."""
    for path, data in files.items():
        board.write(path + ".new", data)
    board.run(f"for _path in {list(files)!r}: os.rename(_path + '.new', _path)")


def _free_slot(board: Board) -> str:
    """The slot to write to, once nothing can lead boot.py there. A version on trial gives way."""
    state = read_object(board, STATE)
    good = "b" if state.get("slot") == "b" else "a"
    if state.get("state") == "on trial":
        good = OTHER[good]
    if state.get("state") in ("on trial", "rolled back"):
        _commit(board, {STATE: _installed(good)})
    return OTHER[good] if "firmware" in board.names("/" + good) else good


def _check_ours(board: Board, slot: str) -> None:
    is_file = board.exists("/" + slot) and not board.value(f"os.stat('/{slot}')[0] & 0x4000")
    if is_file or not PACKAGES.issuperset(board.names("/" + slot)):
        raise UserError(
            f"/{slot} on the board is not p1dongle's, and the firmware needs that name. "
            f"Save what you need of it, then run `mpremote rm -r :{slot}`"
        )


def _check_room(board: Board, files: Mapping[str, bytes], replaced: bool) -> None:
    size, _, total, free = board.value("os.statvfs('/')")[:4]
    free = free * size if free <= total else 0  # littlefs's count can wrap
    missing = (bundle.blocks(files) + SPARE_BLOCKS) * bundle.BLOCK - free
    if missing > 0:
        advice = (
            "and flash again: the board now has no firmware"
            if replaced
            else "or add --replace to delete the installed firmware first"
        )
        raise UserError(f"the board's flash lacks {missing // 1024} KB. Remove files with mpremote, {advice}")


def _keep_copy(board: Board, name: str, present: bytes) -> None:
    """Unless it holds only comments, like the boot.py that MicroPython comes with."""
    if any(line.strip()[:1] not in (b"", b"#") for line in present.splitlines()):
        for number in itertools.count(1):
            copy = f"/{name}.old{number if number > 1 else ''}"
            if board.read(copy) in (None, present):
                _commit(board, {copy: present})
                print(f"The board's own {name} is replaced; a copy is in {copy}")
                return
