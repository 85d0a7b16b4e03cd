"""What all parts share: the settings, the time, the latest reading, the links, and each other's events."""

import os

import machine
from micropython import const

from firmware.hardware.power import Power
from firmware.runtime.clock import Clock
from firmware.runtime.memory.queue import Queue
from firmware.runtime.resets import note_reason

if False:  # types only
    from collections.abc import Iterator
    from typing import Any

    from firmware.mqtt.connection import Connection
    from firmware.runtime.supervisor import Job
    from meterport.reading import Reading

_AWAIT_TIME_S = const(45)
_OLDEST_S = const(30)  # of a reading to steer by, however slow the meter is


class Hub:
    def __init__(self, settings: "dict[str, Any]", chip: str) -> None:
        self.settings = settings
        self.changed: "list[str]" = []  # keys of settings that the parts have yet to follow
        self.id = machine.unique_id()[-3:].hex()
        self.name = "p1dongle-" + self.id
        self.boot = int.from_bytes(os.urandom(4), "big") >> 2  # a small int on an ESP32
        self.uptime = 0  # seconds; ticks_ms wraps, and would make a meter that fell silent look fresh
        self.clock = Clock()
        self.power = Power(settings)
        self.queue = Queue()  # for long work
        self.jobs: "list[Job]" = []
        self.links: "set[str]" = set()  # "wifi" and "modem", while they are up
        self.broker: "Connection | None" = None  # a new object for each connection
        self.reading: "Reading | None" = None
        self.json: "list[bytes]" = []  # of `reading`, in pieces
        self.published = 0  # readings so far
        self.pace = 0  # seconds between readings; a single gap does not count
        self._heard = self._gap = 0
        self._chip = chip

    def emit(self, event: str, value: "Any" = None) -> None:
        """Call that method of each part that has it. An exception restarts that part alone.

        screen_reading(reading)   before anyone else sees it; may drop fields
        on_reading(reading)       `self.json` is ready too; `reading.raw` lasts only for the call
        on_undelivered(payload)   a reading's JSON, in pieces, that the broker did not take
        on_state_wanted(None)     a listener has just arrived, and should not wait out the interval
        on_network(None)          `self.links` or `self.broker` has changed
        on_settings(keys)         these were saved just now
        on_zone(None)             it is time to follow a new time zone
        on_prices(None)           prices or contracts were stored just now
        on_script(name)           this script was stored or removed just now
        on_entities(None)         what Home Assistant should know of has changed, apart from the reading
        on_broker_test(is_on)     another TLS connection is about to be tried, or has been
        on_accept(shown)          the owner vouches for these held registers, by name; or, with none, for all
        on_save(None)             the files are about to be read or removed, so what waits has to be saved
        on_segment_dropped(pair)  the owner has dropped this file of the journal, which held so many readings
        on_settled(None)          the running version has become the only one
        """
        for job in self.jobs:
            handler = getattr(job.part, event, None)
            if handler:
                try:
                    handler(value)
                except Exception as error:
                    job.fail(error)

    def ask(self, question: str) -> "Any":
        """The answer of the part that has that method, or None while that part is off.

        readings_waiting()   how many live readings the broker has yet to acknowledge
        is_calling()         whether the modem wants the default route, which an open portal would take
        uses_tls()           whether the MQTT part was built with TLS
        open_portal()        the set-up network, while it is open
        held_registers()     the names of those that the guard holds back
        register_offsets()   by register, what takes its restarts out: thousandths to add
        register_restarts()  how often those have changed
        capacity_report()    what the `capacity` topic has
        script_states()      by script, its state and its problem
        running_scripts()    those that run
        radio()              the Wi-Fi station, once it is on
        """
        for job in self.jobs:
            answer = getattr(job.part, question, None)
            if answer:
                return answer()

    def publish(self, reading: "Reading") -> None:
        self.clock.compare(reading, bool(self.settings["time.server"]))
        self.emit("screen_reading", reading)
        self.json = []  # should the next line fail, the old text must not pass for this reading's
        self.json = reading.pieces()
        gap = self.age() or 0
        self.pace, self._gap = min(gap, self._gap), gap
        self.reading = reading
        self.published += 1
        self._heard = self.uptime
        self.emit("on_reading", reading)

    def age(self) -> "int | None":
        """Seconds since the last reading."""
        return None if self.reading is None else self.uptime - self._heard

    def is_fresh(self) -> bool:
        """False once the meter has missed three messages, and 15 s have passed."""
        return self.reading is not None and self.uptime - self._heard <= max(15, 3 * self.pace)

    def steering_reading(self) -> "Reading | None":
        """None when stale: without an answer a battery idles, while an old one would keep it going."""
        return self.reading if self.is_fresh() and self.uptime - self._heard <= _OLDEST_S else None

    def awaits_time(self) -> bool:
        """Just after a start, nothing should be booked under a date that the network may yet correct."""
        settings = self.settings
        return (
            self.uptime < _AWAIT_TIME_S and self.clock.source != "network" and settings["time.server"] != ""
        )

    def set_link(self, name: str, up: bool) -> None:
        if up:
            self.links.add(name)
        else:
            self.links.discard(name)
        self.emit("on_network")

    def set_broker(self, broker: "Connection | None") -> None:
        self.broker = broker
        self.emit("on_network")

    def mqtt_id(self) -> str:
        """In topics and Home Assistant's unique ids. A replacement has that of the dongle before it."""
        return self.settings["mqtt.id"] or self.id

    def topic(self, leaf: str) -> str:
        return "%s/%s/%s" % (self.settings["mqtt.prefix"], self.mqtt_id(), leaf)

    async def send(self, leaf: str, payload: "list[bytes] | bytes | str", retain: bool = False) -> bool:
        """Publish under this dongle's topic. True once the broker has acknowledged it."""
        return self.broker is not None and await self.broker.publish(self.topic(leaf), payload, retain)

    def is_denied(self, leaf: str) -> bool:
        """Whether the broker acknowledges what is sent there, and seems to throw it away."""
        return self.broker is not None and self.broker.denies(self.topic(leaf))

    def batching(self) -> int:
        """Seconds between batches while the modem is the only link, else 0."""
        return self.settings["modem.batch"] if "modem" in self.links and "wifi" not in self.links else 0

    def change_settings(self, changes: dict) -> dict:
        """Returns complaints by key. Without any, all is saved and the parts soon follow."""
        from firmware.settings.store import change

        keys, errors = change(self.settings, changes)
        self.changed += keys
        self.emit("on_settings", keys)
        return errors

    def status(self) -> dict:
        return dict(self.status_members())

    def status_members(self) -> "Iterator[tuple[str, Any]]":
        from firmware.runtime.status import members

        return members(self, self._chip)

    def stop(self, reason: str, out_of_memory: bool = False) -> None:
        """Let every part save what it holds. The journal comes late in the list, after those who feed it."""
        for job in self.jobs:
            job.stop_part()
        note_reason(reason, out_of_memory)

    def restart(self, reason: str, out_of_memory: bool = False) -> None:
        try:
            self.stop(reason, out_of_memory)
        finally:
            machine.reset()
