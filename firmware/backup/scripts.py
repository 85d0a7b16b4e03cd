"""The owner's scripts in a backup. On a restore each replaces its namesake, and the others stay."""

import json

from firmware.backup.pieces import DAMAGED
from firmware.scripts import files

if False:  # types only
    from collections.abc import Iterator

    from firmware.backup.pieces import Reader
    from firmware.backup.stage import Stage


def script_pieces() -> "Iterator[tuple[bytes, bytes]]":
    for name in filter(files.is_name, files.stored_names()):
        for part in files.read_source(name):
            yield b"F", name.encode() + b"\n" + part
    for name, values in files.load_state()["values"].items():
        yield b"V", json.dumps([name, values]).encode()


async def stage_scripts(source: "Reader", stage: "Stage") -> None:
    restored = set()
    while data := await source.take(b"F"):
        name, _, part = data.partition(b"\n")
        if not files.is_name(name.decode()):
            raise ValueError(DAMAGED)
        await stage.write(files.path_of(name.decode()), part)
        restored.add(name.decode())
    if restored and len(restored.union(files.stored_names())) > max(files.MAX_SCRIPTS, len(restored)):
        raise ValueError(files.TOO_MANY + "; remove some of this one's first")
    remembered = []
    while data := await source.take(b"V"):
        remembered.append(json.loads(data))
    if remembered:
        state = files.load_state()
        state["values"].update(remembered)
        await stage.save("scripts", state)
