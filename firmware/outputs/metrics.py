"""The dongle's health and the latest reading in Prometheus's text format, at /metrics."""

from firmware import VERSION
from firmware.part import Part

if False:  # types only
    from collections.abc import Iterable, Iterator

    from firmware.hub import Hub

# A metric, and the part and the key that it has in /api/status.
_HEALTH = (
    ("uptime_seconds", "", "uptime_s"),
    ("memory_free_bytes", "memory", "python_free"),
    ("memory_used_bytes", "memory", "python_used"),
    ("system_memory_free_bytes", "memory", "system_free"),
    ("system_memory_largest_block_bytes", "memory", "system_largest"),
    ("system_memory_lowest_bytes", "memory", "system_lowest"),
    ("reading_age_seconds", "", "reading_age_s"),
    ("wifi_signal_dbm", "wifi", "signal_dbm"),
    ("messages_total", "meter", "messages"),
    ("crc_errors_total", "meter", "crc_errors"),
    ("guard_held_total", "guard", "held"),
    ("mqtt_connected", "mqtt", "connected"),
    ("journal_backlog", "journal", "backlog"),
)


class Metrics(Part):
    routes = ("/metrics",)

    def serve(self, path: str, query: "dict[str, str]") -> "tuple[str, Iterable[str]]":
        return "text/plain; version=0.0.4; charset=utf-8", _exposition(self.hub)


def _metric(name: str, value: str, labels: str = "") -> str:
    kind = "counter" if name.endswith("_total") else "gauge"
    text = "# HELP {0} {1}\n# TYPE {0} {2}\n{0}{3} {4}\n"
    return text.format("p1dongle_" + name, name.replace("_", " "), kind, labels, value)


def _exposition(hub: "Hub") -> "Iterator[str]":
    # A stale value would be drawn as a flat line; a missing one shows as the gap that it is.
    reading = hub.reading if hub.is_fresh() else None
    meter_id = (reading and reading.meter_id or "").replace("\\", "\\\\").replace('"', '\\"')
    for name in reading.names() if reading else ():
        value = reading and reading.text(name)  # a newer message may have come meanwhile, and lack it
        if reading and value:
            yield _metric(name + "_total" if reading.only_rises(name) else name, value)
    yield _metric("meter_up", "1" if reading else "0")
    labels = '{id="%s",version="%s",meter_id="%s"}'
    yield _metric("info", "1", labels % (hub.id, VERSION, meter_id.replace("\n", "\\n")))
    for member, report in hub.status_members():
        for name, part, key in _HEALTH:
            found = report.get(key) if part == member else report if not part and key == member else None
            if found is not None:
                yield _metric(name, "%d" % found)
