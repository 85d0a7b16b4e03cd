"""Drives the real guard and capacity parts on MicroPython, with a hub whose time is told to it.

A month passes in seconds this way. The events are built by the functions below.
"""

import json
import os
import subprocess
import tempfile
from collections.abc import Iterable
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import Any

import meterport
from p1dongle import build
from p1dongle.sim.interpreter import probe
from p1dongle.sim.meters import han
from p1dongle.sim.meters.ascii import sign, stamp
from p1dongle.sim.meters.household import ZONE

EPOCH = datetime(2000, 1, 1, tzinfo=UTC)
SETTINGS = {
    "meter.ct_ratio": 1,
    "meter.vt_ratio": 1,
    "meter.scales": "",
    "meter.list": "",
    "time.zone": "CET",
    "capacity.region": "off",
    "capacity.steps": "2,5,10,15,20,25,50,75,100",
    "capacity.limit_in_lower_step": False,
}

_SCRIPT = """
import json, sys

class asyncio:  # each event takes a part's loop round once
    class core:
        cur_task = None
    Lock = object
    def sleep(_):
        yield
    sleep_ms = sleep
sys.modules["asyncio"] = sys.modules["esp32"] = asyncio

from firmware.runtime import storage
from firmware.meter.guard import Guard
from firmware.outputs.capacity import Capacity
from meterport import Decoder
from meterport.timestamps import Zone

saves, real_save = {}, storage.save
def save(name, value):
    saves[name] = saves.get(name, 0) + 1
    real_save(name, value)
storage.FOLDER, storage.save = "data", save

class Hub:
    broker = time = None
    uptime, json = 0, b"{}"

    def __init__(self, settings):
        self.settings, self.clock = settings, self
        self.decoder = Decoder(
            self.publish, ct_ratio=settings["meter.ct_ratio"], zone=Zone(settings["time.zone"]), merge=True
        )
        self.guard = Guard(self)
        self.capacity = Capacity(self) if settings["capacity.region"] != "off" else None
        self.parts = [part for part in (self.guard, self.capacity) if part]
        self.loops = [part.run() for part in self.parts]
        for loop in self.loops:
            next(loop)

    def now(self):
        return self.time

    def is_fresh(self):
        return True

    def awaits_time(self):
        return False

    def publish(self, reading):
        if reading.time is None and self.time:
            reading.set_time(self.time)
        self.guard.screen_reading(reading)
        self.json = reading.pieces()
        if self.capacity:
            warning = self.capacity.warning
            self.capacity.on_reading(reading)
            if self.capacity.warning != warning:
                print(json.dumps({"warning": not warning, "time": reading.time}))

hub = None
for line in open("events"):
    kind, *rest = json.loads(line)
    if kind == "start":
        for part in hub.parts if hub and rest[1] else ():
            part.stop()
        hub = Hub(rest[0])
    elif kind == "accept":
        hub.guard.on_accept(None)
    elif kind == "look":
        capacity = hub.capacity and hub.capacity.serve("", {})[1][0]
        text = '{"reading":%s,"guard":%s,"capacity":%s,"saves":%s,"offsets":%s}'
        guard = json.dumps(hub.guard.status())
        offsets = json.dumps(hub.guard.register_offsets())
        print(text % (b"".join(hub.json).decode(), guard, capacity or "null", json.dumps(saves), offsets))
    else:
        hub.uptime += rest[0]
        hub.time = rest[1]
        hub.decoder.feed(bytes.fromhex(rest[2]))
        for loop in hub.loops:
            next(loop)
print("finished")
"""

Event = list[Any]
LOOK: Event = ["look"]  # answers with {"reading", "guard", "capacity", "saves", "offsets"}
ACCEPT: Event = ["accept"]  # the owner accepts what is held back


def seconds(when: datetime | None) -> int | None:
    return None if when is None else int((when - EPOCH).total_seconds())


def start(settings: dict[str, Any] | None = None, orderly: bool = True) -> Event:
    """The first start, a restart, or with `orderly` off, a start after a power cut."""
    return ["start", SETTINGS | (settings or {}), orderly]


def telegram(after: int, when: datetime | None, lines: str, clock: datetime | None = None) -> Event:
    """A telegram `after` seconds of uptime. `when` is the meter's local time, and `clock` the dongle's."""
    dated = f"0-0:1.0.0({stamp(when)})\r\n" if when else ""
    body = "".join(line + "\r\n" for line in lines.split())
    return ["message", after, seconds(clock), sign(f"/TST5 replay\r\n\r\n{dated}{body}!".encode()).hex()]


def han_list(after: int, when: datetime, watts: int, import_wh: int | None = None) -> Event:
    """A Norwegian list, which has the energy register only if that is given."""
    items = [han.structure(han.code(0, 0, "1.0.0"), han.clock(when.astimezone(ZONE)))]
    for code, value, unit in ("1.7.0", watts, han.W), ("1.8.0", import_wh, han.WH):
        if value is not None:
            scaler_and_unit = han.structure(b"\x0f\0", bytes((22, unit)))
            items.append(han.structure(han.code(1, 0, code), han.u32(value), scaler_and_unit))
    push = b"\x0f\x40\0\0\0\0" + han.structure(*items, tag=1)
    return ["message", after, None, han.frame("41088313", push).hex()]


@cache
def _packages(arch: str | None) -> dict[str, dict[str, bytes]]:
    """Not linked as for a dongle, where the guard would bring the hardware along."""
    folders = build.device_root() / "firmware", Path(meterport.__file__).parent
    return {folder.name: build.compile_tree(folder, arch) for folder in folders}


def replay(events: Iterable[Event]) -> list[dict[str, Any]]:
    """The answers to each LOOK, and {"warning", "time"} whenever the capacity warning changes."""
    micropython = probe()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for package, files in _packages(micropython.arch).items():
            build.write_tree(files, folder / package)
        with (folder / "events").open("w") as file:
            file.writelines(json.dumps(event) + "\n" for event in events)
        command = [*micropython.command, "-c", _SCRIPT]
        done = subprocess.run(
            command, cwd=folder, env=os.environ | {"MICROPYPATH": name}, capture_output=True, text=True
        )
    if not done.stdout.endswith("finished\n"):
        raise RuntimeError(done.stdout[-2000:] + done.stderr)
    return [json.loads(line) for line in done.stdout.splitlines() if line.startswith("{")]
