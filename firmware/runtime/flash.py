"""How much of the flash is free, and freeing more of it."""

import os

from micropython import const

from firmware.runtime import storage

if False:  # types only
    from firmware.hub import Hub

SPARE_BLOCKS = const(32)  # always left for the journal's next file, the settings and the history
REMOVAL_BYTES = const(512)  # what removing a file counts as, against the meter's supply
_FOLDER = const(0x4000)


def free_blocks() -> int:
    """statvfs counts each folder's two blocks twice, so its figure can even fall below zero, and wrap."""
    total, free = os.statvfs(storage.FOLDER)[2:4]
    counted_twice = 2 * sum(map(_count_folders, ("/a", "/b", storage.FOLDER)))
    return (free if free <= total else free - (1 << 32)) + counted_twice


def _count_folders(path: str) -> int:
    try:
        inside = [entry[0] for entry in os.ilistdir(path) if entry[1] == _FOLDER]
    except OSError:  # a slot that is not in use
        return 0
    return 1 + sum(_count_folders(path + "/" + name) for name in inside)


async def remove_folder(hub: "Hub", path: str) -> None:
    """With a pause after each file, in which the meter is read."""
    for _ in storage.removal(path):
        await hub.power.pace(REMOVAL_BYTES)
