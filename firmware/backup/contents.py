"""What goes into a backup; pieces.py has the format.

Pages are copied as they are wherever that can be done. Unpacking each record would take minutes.
"""

import json
import struct

from micropython import const

from firmware import VERSION
from firmware.backup.pieces import PAGE_HEAD, STATE_FILES
from firmware.runtime import storage

if False:  # types only
    from collections.abc import Iterator

    from firmware.hub import Hub
    from firmware.runtime.records import RecordFiles

    Pieces = Iterator[tuple[bytes, bytes]]

_PAGE_BYTES = const(720)  # at most


def pieces(hub: "Hub") -> "Pieces":
    from firmware.journal import open_day, opening, weeks
    from firmware.prices import contracts, store

    hub.emit("on_save")
    state, last, quarters = open_day.settle(hub), weeks.newest(), weeks.files()
    yield from _head_and_settings(hub, state, last[0] if last else 0)
    for name in STATE_FILES:
        if contents := storage.load(name, {}):
            yield b"J", json.dumps([name, contents]).encode()
    for contract in contracts.stored():
        yield b"C", json.dumps(contract).encode()
    for week, size in sorted(store.FILES.sizes().items()):
        yield from _pages(b"P", store.FILES, week, size, store.RECORD_BYTES)
    yield from _days(state["day"])
    for number, size in sorted(opening.FILES.sizes().items()):
        yield from _pages(b"R", opening.FILES, number, size, opening.FILES.length)
    for week, files, count in quarters:
        yield from _pages(b"Q", files, week, count * files.length, files.length)
    yield b"E", b""


def _head_and_settings(hub: "Hub", state: dict, last: int) -> "Pieces":
    from firmware.backup.settings import belongs_to_board
    from firmware.settings import table

    settings, secrets = hub.settings, table.secrets()
    keys = sorted(key for key in settings if not belongs_to_board(key) and key != "mqtt.id")
    head = {"id": hub.mqtt_id(), "firmware": VERSION, "open_day": state, "last": last}
    head["secrets"] = [key for key in keys if key in secrets and settings[key]]
    yield b"H", json.dumps(head).encode()
    for key in keys:
        if key not in secrets:
            yield b"S", json.dumps([key, settings[key]]).encode()


def _page_head(files: "RecordFiles", number: int, position: int) -> bytes:
    return struct.pack(PAGE_HEAD, files.suffix.encode(), number, position)


def _pages(kind: bytes, files: "RecordFiles", number: int, size: int, record_bytes: int) -> "Pieces":
    step = _PAGE_BYTES // record_bytes * record_bytes
    for position in range(0, size, step):
        yield (
            kind,
            _page_head(files, number, position) + files.read(number, position, min(step, size - position)),
        )


def _days(end: int) -> "Pieces":
    """Converted, since a day of version 1 could not take the place of one of version 2."""
    from firmware.journal import days

    files = days.FILES
    page: "list[bytes]" = []
    for day, totals in days.between(0, end):
        number, index = files.locate(day)
        if page and (not totals or not index or len(page) > _PAGE_BYTES // files.length):
            yield b"D", b"".join(page)
            page = []
        if totals:
            page = page or [_page_head(files, number, index * files.length)]
            page.append(files.seal(totals))
        else:
            yield b"D", b""
    yield b"D", b"".join(page)
