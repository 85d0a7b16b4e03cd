"""A restore takes effect whole or not at all.

Its files are written to `/data/restore.new`, laid out as `/data` is. Renaming that folder commits them, and
the next start moves them into place, before anything reads them. An empty file removes its namesake.
"""

import json
import os

from micropython import const

from firmware.runtime import storage
from firmware.runtime.log import explain, log

if False:  # types only
    from typing import Any

    from firmware.hub import Hub

DRAFT = storage.FOLDER + "/restore.new"
_COMMITTED = storage.FOLDER + "/restore"
_PIECE = const(512)
_LARGEST_FILE = const(12)  # blocks: a week of quarters


class Stage:
    """The last file stays open: littlefs copies a block each time that one is opened for writing."""

    _file: "Any" = None
    _path = ""

    def __init__(self, hub: "Hub", may_drop_journal: bool) -> None:
        self._hub, self._may_drop_journal = hub, may_drop_journal

    async def write(self, path: str, data: "bytes | bytearray", position: "int | None" = None) -> None:
        """To the file that will replace `path`. With a position it begins as a copy, and without as empty."""
        from firmware.journal.room import make_room

        if path != self._path:
            self.close()
            await make_room(self._hub, _LARGEST_FILE, self._may_drop_journal)
            self._open(path, position is not None)
        if position is not None and position != self._file.tell():
            self._file.seek(position)
        self._file.write(data)
        await self._hub.power.pace(len(data))

    def _open(self, path: str, as_copy: bool) -> None:
        staged = DRAFT + path[len(storage.FOLDER) :]
        for folder in storage.FOLDER, DRAFT, staged.rpartition("/")[0]:
            storage.make_folder(folder)
        self._file, self._path = open(staged, "wb" if as_copy else "ab"), path
        if as_copy and _exists(path):
            with open(path, "rb") as original:
                while piece := original.read(_PIECE):
                    self._file.write(piece)

    async def save(self, name: str, value: dict) -> None:
        """As `storage.save`."""
        await self.write("%s/%s.json" % (storage.FOLDER, name), b"")
        json.dump(value, self._file)

    def close(self) -> None:
        file, self._file, self._path = self._file, None, ""
        if file:
            file.close()

    def commit(self) -> None:
        self.close()
        os.rename(DRAFT, _COMMITTED)


def _exists(path: str) -> bool:
    try:
        return bool(os.stat(path))
    except OSError:
        return False


def finish_restore() -> None:
    """At each start. After a power cut it goes on where it was."""
    try:
        for _ in storage.removal(DRAFT):
            pass
        if storage.is_folder(_COMMITTED):
            # After a move that a power cut broke off, littlefs lists a folder wrongly until the next write.
            os.mkdir(DRAFT)
            os.rmdir(DRAFT)
            _move(_COMMITTED, storage.FOLDER)
            log("backup", "restored")
    except OSError as error:
        log("backup", "cannot finish the restore: " + explain(error))


def _move(source: str, target: str) -> None:
    if storage.is_folder(source):
        storage.make_folder(target)
        for name in os.listdir(source):
            _move(source + "/" + name, target + "/" + name)
        os.rmdir(source)
    elif os.stat(source)[6]:
        os.rename(source, target)
    else:
        if _exists(target):
            os.remove(target)
        os.remove(source)
