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

_PAGE_BYTES = const(480)  # at most


def pieces(hub: "Hub", has_scripts: bool) -> "Pieces":
    from firmware.backup.scripts import script_pieces

    yield from _head_and_settings(hub)
    yield from _states_and_contracts()
    if has_scripts:
        yield from script_pieces()
    yield from _prices()
    yield from _days(hub)
    yield from _registers()
    yield from _quarters()
    yield b"E", b""


def _head_and_settings(hub: "Hub") -> "Pieces":
    from firmware.backup.settings import belongs_to_board
    from firmware.journal import open_day, weeks
    from firmware.settings import table

    hub.emit("on_save")
    settings, secrets, last = hub.settings, table.secrets(), weeks.newest()
    keys = sorted(key for key in settings if not belongs_to_board(key) and key != "mqtt.id")
    head = {"id": hub.mqtt_id(), "firmware": VERSION, "last": last[0] if last else 0}
    head["open_day"] = open_day.settle(hub)
    head["secrets"] = [key for key in keys if key in secrets and settings[key]]
    yield b"H", json.dumps(head).encode()
    for key in keys:
        if key not in secrets:
            yield b"S", json.dumps([key, settings[key]]).encode()


def _states_and_contracts() -> "Pieces":
    from firmware.prices import contracts

    for name in STATE_FILES:
        if contents := storage.load(name, {}):
            yield b"J", json.dumps([name, contents]).encode()
    for contract in contracts.stored():
        yield b"C", json.dumps(contract).encode()


def _page_head(files: "RecordFiles", number: int, position: int) -> bytes:
    return struct.pack(PAGE_HEAD, files.suffix.encode(), number, position)


def _pages(kind: bytes, files: "RecordFiles", record_bytes: int) -> "Pieces":
    step = _PAGE_BYTES // record_bytes * record_bytes
    for number, size in sorted(files.sizes().items()):
        size -= size % record_bytes
        for position in range(0, size, step):
            records = files.read(number, position, min(step, size - position))
            yield kind, _page_head(files, number, position) + records


def _prices() -> "Pieces":
    from firmware.prices.store import FILES, RECORD_BYTES

    return _pages(b"P", FILES, RECORD_BYTES)


def _registers() -> "Pieces":
    from firmware.journal.opening import FILES

    return _pages(b"R", FILES, FILES.length)


def _quarters() -> "Pieces":
    from firmware.journal.weeks import VERSIONS

    for files in VERSIONS:
        yield from _pages(b"Q", files, files.length)


def _days(hub: "Hub") -> "Pieces":
    """Converted, since a day of version 1 could not take the place of one of version 2."""
    from firmware.journal import days, open_day

    end = open_day.load(hub)["day"]
    stored, files = days.between(0, end), days.FILES
    page: "list[bytes]" = []
    for day, totals in stored:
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
