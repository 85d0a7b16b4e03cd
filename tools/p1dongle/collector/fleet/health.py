"""What dongles say of themselves over MQTT, into the tables `dongles` and `statuses`."""

from collections import defaultdict
from typing import Any, NamedTuple

from p1dongle.collector.payload import MAX_COUNTER, MAX_ID_LENGTH, decode_object, split_topic
from p1dongle.collector.schema import Database

STATUSES_KEPT_S = 3600  # before a dongle's latest

_ONLINE = {b"online": 1, b"offline": 0, b"": None}  # a dongle that gets another id clears its old topic


class Status(NamedTuple):
    """The counters are since the dongle's start."""

    dongle: str
    time: int
    uptime_s: int
    power_mode: str | None = None
    signal_dbm: int | None = None
    crc_errors: int | None = None
    held_values: int | None = None


class News:
    """Of one batch of messages. Each `add_` raises ValueError."""

    def __init__(self, now: int, prefixes: tuple[str, ...]) -> None:
        self._now, self._prefixes = now, prefixes
        self._changes: dict[str, dict[str, object]] = defaultdict(dict)  # by dongle and column
        self._statuses: list[Status] = []

    def add_availability(self, dongle: str, data: bytes, is_retained: bool) -> None:
        if data not in _ONLINE:
            raise ValueError("it is neither online nor offline")
        self._changes[dongle]["is_online"] = _ONLINE[data]
        if _ONLINE[data] and not is_retained:  # a retained one may be years old
            self._changes[dongle]["heard_time"] = self._now

    def add_status(self, dongle: str, data: bytes) -> None:
        _, fields = decode_object(data)
        uptime_s, power_mode = _whole(fields.get("uptime_s")), _text(fields.get("power_mode"))
        if uptime_s is None:
            raise ValueError("it has no uptime_s")
        numbers = (_whole(fields.get(name)) for name in ("signal_dbm", "crc_errors", "held_values"))
        self._statuses.append(Status(dongle, self._now, uptime_s, power_mode, *numbers))
        self._changes[dongle]["heard_time"] = self._now

    def add_discovery(self, data: bytes) -> None:
        """That of another kind of device, or of a dongle that we do not collect from, is passed over."""
        fields = decode_object(data)[1] if data else {}
        topic, device = str(fields.get("availability_topic")), fields.get("device")
        dongle, leaf = split_topic(topic)
        if isinstance(device, dict) and topic.removesuffix(f"/{dongle}/{leaf}") in self._prefixes:
            self._changes[dongle]["version"] = _text(device.get("sw_version"))

    def store(self, database: Database) -> None:
        if not self._changes:
            return
        with database.writing() as transaction:
            for dongle, changes in sorted(self._changes.items()):
                updates = ", ".join(f"{column} = excluded.{column}" for column in changes)
                transaction.run(
                    f"""INSERT INTO dongles (dongle, {", ".join(changes)}) VALUES (?{", ?" * len(changes)})
                    ON CONFLICT (dongle) DO UPDATE SET {updates}""",
                    *(dongle, *changes.values()),
                )
            insert = "INSERT INTO statuses VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING"
            transaction.execute(insert, self._statuses)
            outdated = [(status.dongle, self._now - STATUSES_KEPT_S) for status in self._statuses]
            transaction.execute("DELETE FROM statuses WHERE dongle = ? AND time < ?", outdated)
            transaction.commit()


def _whole(value: Any) -> int | None:
    return value if type(value) is int and abs(value) <= MAX_COUNTER else None


def _text(value: Any) -> str | None:
    return value[:MAX_ID_LENGTH] if isinstance(value, str) else None
