"""What goes into a backup; pieces.py has the format. Records of older versions are converted on the way."""

import json
import struct

from micropython import const

from firmware import VERSION
from firmware.backup.pieces import PRICES_HEAD, STATE_FILES
from firmware.runtime import storage

if False:  # types only
    from collections.abc import Iterable, Iterator

    from firmware.hub import Hub
    from firmware.runtime.records import SealedFiles

    Pieces = Iterator[tuple[bytes, bytes]]

_PIECE = const(384)  # whole records of prices
_FOR_EVER = 0xFFFFFFFF
_LAST_DAY = const(0xFFFF)


def pieces(hub: "Hub") -> "Pieces":
    from firmware.journal import open_day, weeks
    from firmware.prices import contracts

    hub.emit("on_save")
    state, last = open_day.settle(hub), weeks.newest()
    yield from _head_and_settings(hub, state, last[0] if last else 0)
    for name in STATE_FILES:
        if contents := storage.load(name, {}):
            yield b"J", json.dumps([name, contents]).encode()
    for contract in contracts.stored():
        yield b"C", json.dumps(contract).encode()
    yield from _prices()
    yield from _days(state["day"])
    yield from _registers()
    yield from _gather(b"Q", weeks.FILES, weeks.records(0, _FOR_EVER))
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


def _prices() -> "Pieces":
    from firmware.prices.store import FILES

    for week, size in sorted(FILES.sizes().items()):
        for position in range(0, size, _PIECE):
            yield b"P", struct.pack(PRICES_HEAD, week, position) + FILES.read(week, position, _PIECE)


def _days(end: int) -> "Pieces":
    from firmware.journal import days

    return _gather(b"D", days.FILES, map(days.read, days.numbers(0, end)))


def _registers() -> "Pieces":
    from firmware.journal.opening import FILES

    for day in FILES.days(0, _LAST_DAY):
        record = FILES.get(day)
        yield b"R", struct.pack("<H", day) + FILES.seal(record) if record else b""


def _gather(kind: bytes, files: "SealedFiles", records: "Iterable[tuple]") -> "Pieces":
    data = b""
    for record in records:
        data += files.seal(record) if record else b""
        if not record or len(data) >= _PIECE:
            yield kind, data
            data = b""
    yield kind, data
