"""Where the parts meet: the latest reading, the links, the broker and the events between them."""

import asyncio
import gc
import os
import sys

import machine
from micropython import const

from firmware import VERSION
from firmware.clock import Clock
from firmware.lazy import borrow, has_room
from firmware.log import log
from firmware.power import Power

if False:  # types only
    from typing import Any

    from firmware.mqtt.connection import Connection
    from firmware.net.wifi import Wifi
    from firmware.supervisor import Job
    from meterport.reading import Reading

_ROOM = const(13_000)
_PATIENCE = const(10)


class Hub:
    def __init__(self, settings: "dict[str, Any]") -> None:
        self.settings = settings
        self.power = Power(busy=settings["s1.enabled"])
        self.clock = Clock()
        self.id = machine.unique_id()[-3:].hex()
        self.name = "p1dongle-" + self.id
        self.boot = int.from_bytes(os.urandom(4), "big") >> 2  # a small int on an ESP32
        self.seq = 0
        self.uptime = 0  # seconds; ticks_ms wraps, and would make a meter that fell silent look fresh
        self.jobs: "list[Job]" = []
        self.busy = False  # a job that needs much of the heap is under way; see `in_turn`
        self.replayed_at = -1  # the uptime at the last step of a replay, which takes what heap there is
        self.changed: "list[str]" = []  # settings that the parts have yet to follow
        self.links: "set[str]" = set()  # "wifi" and "modem", while they are up
        self.calling = False  # the modem wants the default route, which an open portal would take
        self.ppp: "Any" = None  # the modem's UART and PPP, which must outlast its part
        self.broker: "Connection | None" = None  # a new object for each connection
        self.wifi: "Wifi | None" = None  # for the portal
        self.reading: "Reading | None" = None
        self.json: "list[bytes]" = []  # of `reading`, in pieces: in one it might not fit
        self.unsent: "list[list[bytes]]" = []  # for `state`; the first stays until it is acknowledged
        self.pace = 0  # seconds between readings; a single gap does not count
        self._heard = self._gap = 0
        self.update = ""  # "installed", "on trial" or "rolled back: why"; see slots.py
        self.resets = borrow("firmware.resets").record()
        log("app", "%s %s starts after: %s" % (self.name, VERSION, self.resets[0]))

    def emit(self, event: str, value: "Any") -> None:
        """Call that method of each part that has it. An exception restarts that part alone.

        screen_reading(reading)   before anyone else sees it; may drop fields
        on_reading(reading)       `self.json` is ready too; `reading.raw` lasts only for the call
        on_undelivered(payload)   a reading's JSON, in pieces, that the broker did not take
        on_state_wanted(None)     a listener has just arrived, and should not wait out the interval
        """
        for job in self.jobs:
            handler = getattr(job.part, event, None)
            if handler:
                try:
                    handler(value)
                except Exception as error:
                    job.fail(error)

    def publish(self, reading: "Reading") -> None:
        self.clock.compare(reading)
        self.emit("screen_reading", reading)
        self.json = []  # the new text can take the old one's place
        self.json = reading.pieces()
        gap = self.age() or 0
        self.pace, self._gap = min(gap, self._gap), gap
        self.reading = reading
        self._heard = self.uptime
        self.emit("on_reading", reading)

    def age(self) -> "int | None":
        """Seconds since the last reading."""
        return None if self.reading is None else self.uptime - self._heard

    def is_fresh(self) -> bool:
        """False once the meter has missed three messages, and 15 s have passed."""
        return self.reading is not None and self.uptime - self._heard <= max(15, 3 * self.pace)

    def topic(self, leaf: str) -> str:
        return "p1dongle/%s/%s" % (self.id, leaf)

    async def send(self, leaf: str, payload: "list[bytes] | bytes | str", retain: bool = False) -> bool:
        """Publish under this dongle's topic. True once the broker has acknowledged it."""
        return self.broker is not None and await self.broker.publish(self.topic(leaf), payload, retain)

    def batching(self) -> int:
        """Seconds between batches while the modem is the only link, else 0."""
        return self.settings["modem.batch"] if "modem" in self.links and "wifi" not in self.links else 0

    async def in_turn(self, module: str, function: str, *args: "Any") -> None:
        """Borrow and run a job that needs much of the heap. Two at once might not fit."""
        while self.busy:
            await asyncio.sleep_ms(20)
        self.busy = True
        try:
            for _ in range(_PATIENCE):  # a replay gives way after its next message
                if has_room(_ROOM):
                    break
                await asyncio.sleep_ms(100)
            await getattr(borrow(module), function)(*args)
        finally:
            self.busy = False

    def change_settings(self, changes: dict) -> dict:
        """Returns complaints by key. Without any, all is saved and the parts follow within a second."""
        keys, errors = borrow("firmware.settings.store").change(self.settings, changes)
        self.changed += keys
        return errors

    def status(self) -> dict:
        gc.collect()
        status = {
            "id": self.id,
            "version": VERSION,
            "boot": self.boot,
            "uptime_s": self.uptime,
            "memory_free": gc.mem_free(),
            "power_mode": self.power.mode,
            "clock": self.clock.source,
            "reading_age_s": self.age(),
            "resets": self.resets,
            "update": self.update,
            "mpy": sys.implementation._mpy,
            "failures": {job.name: [job.failures, job.problem] for job in self.jobs if job.failures},
        }
        for job in self.jobs:
            report = job.part and job.part.status()
            if report:
                status[job.name] = report
        return status

    def stop(self, reason: str) -> None:
        """Let every part save what it holds. The journal comes late in the list, after those who feed it."""
        for job in self.jobs:
            job.stop_part()
        borrow("firmware.resets").note(reason)

    def restart(self, reason: str) -> None:
        try:
            self.stop(reason)
        finally:
            machine.reset()
