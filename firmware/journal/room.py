"""Frees the flash for an update or a restore. The journal gives way only on the owner's word."""

from micropython import const

if False:  # types only
    from firmware.hub import Hub

_KB_A_BLOCK = const(4)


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
    from firmware.runtime.flash import REMOVAL_BYTES

    oldest = segments.survey()[0]
    if oldest:
        hub.emit("on_segment_dropped", (oldest, segments.remove(oldest)))
        await hub.power.pace(REMOVAL_BYTES)
    return bool(oldest)
