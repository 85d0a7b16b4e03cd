"""A dongle that publishes every reading to a real mosquitto."""

import json
from datetime import datetime
from decimal import Decimal

import pytest


class Online:
    def __init__(self, device, recorder):
        self.device, self.recorder = device, recorder

    def live(self):
        return self.recorder.json("/state")

    def replayed(self):
        return [reading for batch in self.recorder.json("/history") for reading in batch]

    def wait_for_live(self, more=1):
        count = len(self.recorder.payloads("/state")) + more
        self.device.wait_for(lambda: len(self.recorder.payloads("/state")) >= count, "a live reading")
        return self.live()[-1]

    def status(self):
        return self.device.get_json("/api/status")

    def wait_until_whole(self):
        """Wait until every reading so far has arrived, on either topic, and return them in order."""
        last = self.wait_for_live()
        return self.wait_up_to(last["seq"], last["boot"])

    def wait_up_to(self, last, boot=None, timeout=60):
        seen, taken = {}, 0

        def whole():
            nonlocal taken
            for message in self.recorder.messages[taken:]:
                taken += 1
                if message.topic.endswith(("/state", "/history")):
                    found = json.loads(message.payload, parse_float=Decimal)
                    readings = found if isinstance(found, list) else [found]
                    seen.update({r["seq"]: r for r in readings if boot in (None, r["boot"])})
            wanted = range(1, last + 1)
            return all(seq in seen for seq in wanted) and [seen[seq] for seq in wanted]

        return self.device.wait_for(whole, "every reading", timeout)


def seconds_between(readings):
    times = [datetime.fromisoformat(reading["timestamp"]) for reading in readings]
    return [(after - before).total_seconds() for before, after in zip(times, times[1:])]


@pytest.fixture
def online(dongle, broker):
    def make(settings=None, speed=100, **options):
        recorder = broker.record("p1dongle/#")
        settings = {"mqtt.host": "127.0.0.1", "mqtt.port": broker.port, "mqtt.interval": 0} | (settings or {})
        return Online(dongle(settings=settings, speed=speed, **options), recorder)

    return make
