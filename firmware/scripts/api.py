"""What `import dongle` gives a script. lib/dongle-stubs describes each call, and they are kept stable."""

import asyncio
import json

from micropython import const

if False:  # types only
    from collections.abc import Awaitable, Callable
    from typing import Any

    from firmware.hub import Hub
    from firmware.scripts.script import Script
    from meterport.reading import Reading

_MAX_MESSAGES = const(12)  # that wait
_MAX_REQUESTS = const(3)
_MAX_REMEMBERED = const(500)  # bytes of JSON
_MAX_LISTENERS = const(8)
_QUARTER_S = const(900)
_CALLS = (
    "reading", "silent_for", "uptime", "local_time", "price", "price_rank", "headroom", "peak_warning",
    "output", "sensor", "switch", "remember", "recall", "subscribe", "publish", "request",
)  # fmt: skip

_one_message: asyncio.Lock = asyncio.Lock()
_one_request: asyncio.Lock = asyncio.Lock()  # an ESP32 has ten sockets


class Api:
    _messages: "Any" = None
    _requests: "Any" = None

    def __init__(self, hub: "Hub", script: "Script") -> None:
        self._hub, self._script = hub, script

    @property
    def __all__(self) -> "tuple[str, ...]":
        """`from dongle import *` would take the methods without this object, so they are bound first."""
        for name in _CALLS:
            setattr(self, name, getattr(self, name))
        return _CALLS

    def reading(self) -> "Reading | None":
        return self._hub.reading if self._hub.is_fresh() else None

    def silent_for(self) -> int:
        age = self._hub.age()
        return self._hub.uptime if age is None else age

    def uptime(self) -> int:
        return self._hub.uptime

    def local_time(self) -> "Any":
        from firmware.scripts.facts import local_time

        return local_time(self._hub)

    def price(self, kind: str = "import") -> "float | None":
        if kind not in ("import", "export", "spot"):
            raise ValueError("a price is import, export or spot")
        return self._prices().get(kind)

    def price_rank(self) -> "int | None":
        return self._prices().get("rank")

    def _prices(self) -> dict:
        """They are read from the flash once for each quarter and tariff."""
        from firmware.scripts.facts import read_prices

        hub, script = self._hub, self._script
        tariff = hub.reading.get("tariff") if hub.reading else None
        occasion = (hub.clock.now() or 0) // _QUARTER_S, tariff
        if script.prices is None or script.prices[0] != occasion:
            script.prices = occasion, read_prices(hub, tariff)
        return script.prices[1]

    def headroom(self) -> "int | None":
        return (self._hub.ask("capacity_report") or {}).get("headroom_w")

    def peak_warning(self) -> bool:
        return (self._hub.ask("capacity_report") or {}).get("warning", False)

    def output(self, gpio: int, active_low: bool = False) -> "Any":
        from firmware.scripts.output import Output

        return Output(self._hub, self._script, gpio, active_low)

    def sensor(self, name: str, unit: str = "", **options: "Any") -> "Any":
        from firmware.scripts.entities import Sensor

        return Sensor(self._hub, self._script, name, unit, options)

    def switch(self, name: str, default: bool = False) -> "Any":
        from firmware.scripts.entities import Switch

        return Switch(self._hub, self._script, name, default)

    def remember(self, key: str, value: "Any") -> None:
        from firmware.scripts.plain import to_json

        wanted = dict(self._script.values)
        wanted[key] = value
        text = to_json(wanted)
        if len(text.encode()) > _MAX_REMEMBERED:
            raise ValueError("a script may remember at most %d bytes of JSON" % _MAX_REMEMBERED)
        values = {name: kept for name, kept in json.loads(text).items() if kept is not None}
        if values != self._script.values:
            self._script.values, self._script.has_new_values = values, True

    def recall(self, key: str, default: "Any" = None) -> "Any":
        """A copy, so that `remember` sees what the script has changed in it."""
        values = self._script.values
        return json.loads(json.dumps(values[key])) if key in values else default

    def subscribe(self, topic: str, handler: "Callable[[str], Any]") -> None:
        from firmware.scripts.messages import check_topic

        check_topic(self._hub, topic)
        if len(self._script.listeners) >= _MAX_LISTENERS and topic not in self._script.listeners:
            raise ValueError("a script may listen to at most %d topics and switches" % _MAX_LISTENERS)
        self._script.listeners[topic] = handler

    def publish(self, topic: str, payload: "Any", retain: bool = False) -> "Awaitable[bool]":
        from firmware.scripts.errands import Errands
        from firmware.scripts.messages import prepare_message

        self._messages = self._messages or Errands(self._script, _one_message, _MAX_MESSAGES)
        return self._messages.start(prepare_message(self._hub, topic, payload, retain), False)

    def request(self, method: str, url: str, body: "Any" = b"", headers: "dict | None" = None) -> "Awaitable":
        from firmware.scripts.errands import Errands
        from firmware.scripts.http import BUSY, prepare_request

        self._requests = self._requests or Errands(self._script, _one_request, _MAX_REQUESTS)
        return self._requests.start(prepare_request(self._hub, method, url, body, headers or {}), BUSY)
