"""Hears a dongle's readings, live or from its journal, and tells which are missing."""

import json
import threading
from collections.abc import Iterable
from datetime import datetime

import paho.mqtt.client as paho

from p1dongle.bench.harness import wait_for


class Subscriber:
    """For under an hour of a meter whose gas timestamp is that of the telegram.

    That timestamp's minute and second name the telegram, whatever the dongle's zone or its own clock.
    """

    def __init__(self, port: int) -> None:
        self.readings: dict[tuple[int, int], str] = {}  # minute and second, by boot and number
        self.replayed = 0
        subscribed = threading.Event()
        self._client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        self._client.on_message = lambda _client, _data, message: self._hear(json.loads(message.payload))
        self._client.on_subscribe = lambda *_: subscribed.set()
        self._client.connect("127.0.0.1", port)
        self._client.subscribe([("p1dongle/+/state", 1), ("p1dongle/+/history", 1)])
        self._client.loop_start()
        wait_for(subscribed.is_set, "the subscription")

    def close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()

    def gaps(self) -> int:
        """How many readings have a later one's number to show that they existed."""
        numbers = sorted(self.readings.copy())
        return sum(dict(numbers).values()) - len(numbers)

    def unheard(self, telegrams: Iterable[datetime]) -> list[datetime]:
        heard = set(self.readings.copy().values())
        return [time for time in telegrams if f"{time:%M:%S}" not in heard]

    def has_all_until(self, telegram: datetime) -> bool:
        return not self.unheard([telegram]) and not self.gaps()

    def _hear(self, message: dict | list[dict]) -> None:
        for reading in message if isinstance(message, list) else [message]:
            self.readings[reading["boot"], reading["seq"]] = reading.get("gas_timestamp", "")[14:19]
            self.replayed += isinstance(message, list)
