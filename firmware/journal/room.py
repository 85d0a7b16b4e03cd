"""Frees the flash for an update or a restore. The journal gives way only on the owner's word."""

from micropython import const

from firmware.runtime import storage

if False:  # types only
    from firmware.hub import Hub

_KB_A_BLOCK = const(4)
_PACED_BYTES = const(512)  # what removing a file counts as, against the meter's supply


async def make_room(hub: "Hub", blocks: int, may_drop: bool) -> None:
    """ValueError if that many blocks cannot be had."""
    from firmware.journal import segments

    missing = _missing(blocks)
    if may_drop and 0 < missing <= segments.survey()[2]:
        while _missing(blocks) > 0 and await _drop_oldest(hub):
            pass
        missing = _missing(blocks)
    if missing > 0:
        advice = "remove files that you have put there, or use p1dongle flash --replace"
        if missing <= segments.survey()[2]:
            advice = (
                "let the journal reach the broker, or drop its readings under Settings or with --drop-journal"
            )
        raise ValueError("the flash lacks %d KB; %s" % (missing * _KB_A_BLOCK, advice))


def _missing(blocks: int) -> int:
    from firmware.runtime.flash import SPARE_BLOCKS, free_blocks

    return blocks + SPARE_BLOCKS - free_blocks()


async def drop_journal(hub: "Hub") -> None:
    hub.emit("on_save")
    while await _drop_oldest(hub):
        pass


async def _drop_oldest(hub: "Hub") -> bool:
    """False if the journal is empty."""
    from firmware.journal import segments

    oldest = segments.survey()[0]
    if oldest:
        hub.emit("on_segment_dropped", (oldest, segments.remove(oldest)))
        await hub.power.pace(_PACED_BYTES)
    return bool(oldest)


async def remove_folder(hub: "Hub", path: str) -> None:
    """With a pause after each file, in which the meter is read."""
    for _ in storage.removal(path):
        await hub.power.pace(_PACED_BYTES)
