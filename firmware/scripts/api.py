"""What `import dongle` gives a script. lib/dongle-stubs describes each call, and they are kept stable."""

import asyncio
import json

from micropython import const

from firmware.scripts.script import start_unguarded

if False:  # types only
    from collections.abc import Callable
    from typing import Any

    from firmware.hub import Hub
    from firmware.scripts.script import Script
    from meterport.reading import Reading

_MAX_WAITING = const(4)  # messages and requests of one script
_MAX_REMEMBERED = const(500)  # bytes of JSON
_MAX_LISTENERS = const(8)
_QUARTER_S = const(900)

_one_request = asyncio.Lock()  # an ESP32 has ten sockets


class Api:
    _waiting = 0

    def __init__(self, hub: "Hub", script: "Script") -> None:
        self._hub, self._script = hub, script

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

        if unit:
            options["unit_of_measurement"] = unit
            options.setdefault("state_class", "measurement")
        return Sensor(self._hub, self._script, name, options)

    def switch(self, name: str, default: bool = False) -> "Any":
        from firmware.scripts.entities import Switch

        return Switch(self._hub, self._script, name, default)

    def remember(self, key: str, value: "Any") -> None:
        if not isinstance(key, str):
            raise TypeError("the key must be a text")
        text = json.dumps(dict(self._script.values, **{key: value}))
        if len(text.encode()) > _MAX_REMEMBERED:
            raise ValueError("a script may remember at most %d bytes of JSON" % _MAX_REMEMBERED)
        values = {name: kept for name, kept in json.loads(text).items() if kept is not None}
        if values != self._script.values:
            self._script.values, self._script.has_new_values = values, True

    def recall(self, key: str, default: "Any" = None) -> "Any":
        """A copy, so that `remember` sees what the script has changed in it."""
        return json.loads(json.dumps(self._script.values.get(key, default)))

    def subscribe(self, topic: str, handler: "Callable[[str], Any]") -> None:
        from firmware.scripts.messages import check_topic

        check_topic(self._hub, topic)
        if len(self._script.listeners) >= _MAX_LISTENERS and topic not in self._script.listeners:
            raise ValueError("a script may listen to at most %d topics and switches" % _MAX_LISTENERS)
        self._script.listeners[topic] = handler

    def publish(self, topic: str, payload: "Any", retain: bool = False) -> asyncio.Task:
        from firmware.scripts.messages import prepare_message

        return start_unguarded(self._unless_busy(prepare_message(self._hub, topic, payload, retain), False))

    def request(
        self, method: str, url: str, body: "Any" = b"", headers: "dict | None" = None
    ) -> asyncio.Task:
        from firmware.scripts.http import BUSY, prepare_request

        call = prepare_request(self._hub, _one_request, method, url, body, headers or {})
        return start_unguarded(self._unless_busy(call, BUSY))

    async def _unless_busy(self, call: "Any", if_busy: "Any") -> "Any":
        """In a task, so that it happens even if nobody awaits it. A dead peer must not pile those up."""
        if self._waiting >= _MAX_WAITING:
            return if_busy
        self._waiting += 1
        try:
            return await call
        finally:
            self._waiting -= 1
