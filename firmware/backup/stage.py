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
    from collections.abc import Callable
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
    _room = 0  # blocks that are known to be free

    def __init__(self, hub: "Hub", may_drop_journal: bool) -> None:
        self._hub, self._may_drop_journal = hub, may_drop_journal

    async def write(self, path: str, data: "bytes | bytearray", position: "int | None" = None) -> None:
        """To the file that will replace `path`. With a position it begins as a copy, and without as empty."""
        from firmware.journal.room import make_room

        if path != self._path:
            self.close()
            blocks = _LARGEST_FILE if position is None else 1
            if blocks > self._room:
                await make_room(self._hub, _LARGEST_FILE, self._may_drop_journal)
                self._room = _LARGEST_FILE
            self._room -= blocks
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


def finish_restore(feed_watchdog: "Callable[[], None]") -> None:
    """At each start. After a power cut it goes on where it was."""
    try:
        for _ in storage.removal(DRAFT):
            feed_watchdog()
        if storage.is_folder(_COMMITTED):
            # After a move that a power cut broke off, littlefs lists a folder wrongly until the next write.
            os.mkdir(DRAFT)
            os.rmdir(DRAFT)
            _move(_COMMITTED, storage.FOLDER, feed_watchdog)
            log("backup", "restored")
    except OSError as error:
        log("backup", "cannot finish the restore: " + explain(error))


def _move(source: str, target: str, feed_watchdog: "Callable[[], None]") -> None:
    """A hundred files take half a minute."""
    feed_watchdog()
    if storage.is_folder(target):
        for name in os.listdir(source):
            _move(source + "/" + name, target + "/" + name, feed_watchdog)
        os.rmdir(source)
    elif storage.is_folder(source) or os.stat(source)[6]:
        os.rename(source, target)
    else:
        if _exists(target):
            os.remove(target)
        os.remove(source)
