"""The collector: receive a batch, commit it, acknowledge it.

It is one loop with no queue. While the database is away it holds one batch and reads no more,
so the backlog stays with the broker.
"""

import hashlib
import logging
import os
import socket
import ssl
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from datetime import datetime

from paho.mqtt.client import MQTTMessage

from p1dongle.collector import payload
from p1dongle.collector.broker import DISCOVERY_LEAF, Broker, Connection, Refused, connect
from p1dongle.collector.database import open_database
from p1dongle.collector.fleet.health import News
from p1dongle.collector.schema import Database, Unavailable
from p1dongle.collector.tables import READINGS, S1_EVENTS, S1_READINGS, Stream
from p1dongle.errors import UserError

FIRST_RETRY_S = 0.1
# Short, because a restarted broker may have forgotten our subscription: we must be back before the dongles.
LAST_RETRY_S = 0.5
STOP_CHECK_S = 0.1
SUBSCRIBE_WAIT_S = 30
STREAMS = {"s1": S1_READINGS, "s1/event": S1_EVENTS}  # by the end of their topic

log = logging.getLogger(__name__)


class Retry:
    """Waits longer after each failure, and logs a cause once however often it repeats."""

    def __init__(self, stopping: threading.Event) -> None:
        self._stopping = stopping
        self.reset()

    def reset(self) -> None:
        self.cause = ""
        self._delay = FIRST_RETRY_S

    def wait(self, cause: str) -> None:
        if cause != self.cause:
            log.warning("%s; trying again", cause)
        self.cause = cause
        # Not the event's own `wait`: that takes a lock, which a signal handler would wait for in `set`.
        if not self._stopping.is_set():
            time.sleep(self._delay)
        self._delay = min(2 * self._delay, LAST_RETRY_S)


@dataclass
class Batch:
    """What is left to commit."""

    news: News
    rows: dict[Stream, list[payload.Row]] = field(default_factory=lambda: defaultdict(list))


class Collector:
    def __init__(self, broker: Broker, database: Database, client_id: str | None = None) -> None:
        self.broker = broker
        self.database = database
        self.client_id = client_id or _default_client_id(database, broker.group)
        self.stored = self.duplicates = self.skipped = 0
        self.subscribed = threading.Event()  # set for good: from then on the broker keeps readings for us
        self._stopping = threading.Event()

    def stop(self) -> None:
        """Make `run` return. Safe from another thread or a signal handler."""
        self._stopping.set()

    def run(self) -> None:
        retry = Retry(self._stopping)
        while not self._stopping.is_set():
            try:
                with closing(connect(self.broker, self.client_id)) as connection:
                    self._serve(connection, retry)
            except OSError as error:
                cause = f"broker {self.broker}: {error.strerror or error}"
                # A refusal at the start is a wrong option. Later, it is a broker under repair.
                if not self.subscribed.is_set():
                    if isinstance(error, Refused):
                        raise UserError(cause) from error
                    cause += _tls_hint(self.broker, error)
                retry.wait(cause)

    def _serve(self, connection: Connection, retry: Retry) -> None:
        announced = False
        while not self._stopping.is_set():
            messages = connection.receive(STOP_CHECK_S)
            if connection.subscribed and not announced:
                self._announce(connection)
                retry.reset()
                announced = True
            if messages and self._store(self._sort(messages)):
                connection.acknowledge(messages)

    def _announce(self, connection: Connection) -> None:
        if self.subscribed.is_set() and not connection.resumed:
            log.warning("the broker lost our session and any readings in it; turn on its persistence")
        log.info(
            "collecting from %s (%s, client id %s, prefix %s) into %s",
            *(self.broker, connection.protocol, self.client_id),
            *(" and ".join(self.broker.prefixes), self.database.name),
        )
        if denied := connection.denied_topics:
            log.warning("the broker denies %s, so we go on without", ", ".join(denied))
        self.subscribed.set()

    def _sort(self, messages: list[MQTTMessage]) -> Batch:
        arrival = datetime.now().astimezone()
        batch = Batch(News(int(arrival.timestamp()), self.broker.prefixes))
        for message in messages:
            try:
                topic = message.topic
            except UnicodeDecodeError:
                topic = ""
            try:
                self._take(batch, topic, message, arrival)
            except ValueError as error:
                log.warning("ignored a message on %.200r: %s", topic, error)
        return batch

    def _take(self, batch: Batch, topic: str, message: MQTTMessage, arrival: datetime) -> None:
        dongle, leaf = payload.split_topic(topic)
        data = bytes(message.payload)
        if leaf == "availability":
            batch.news.add_availability(dongle, data, message.retain)
        elif leaf == "status":
            batch.news.add_status(dongle, data)
        elif topic.endswith(DISCOVERY_LEAF):
            batch.news.add_discovery(data)
        else:
            rows, problems = payload.parse(topic, data, arrival)
            batch.rows[STREAMS.get(leaf, READINGS)] += rows
            if problems:
                self.skipped += len(problems)
                log.warning("skipped %d malformed on %.200r: %s", len(problems), topic, problems[0])

    def _store(self, batch: Batch) -> bool:
        """Try until all is committed. False if we were stopped first."""
        retry = Retry(self._stopping)
        while not self._stopping.is_set():
            try:
                self._commit(batch)
            except Unavailable as error:
                retry.wait(str(error))
                continue
            if retry.cause:
                log.info("database %s is back", self.database.name)
            return True
        return False

    def _commit(self, batch: Batch) -> None:
        for stream, rows in list(batch.rows.items()):
            new = self.database.store(rows, stream) if rows else 0
            self.stored += new
            self.duplicates += len(rows) - new
            del batch.rows[stream]
        batch.news.store(self.database)


def _tls_hint(broker: Broker, error: OSError) -> str:
    """With TLS on one side only, the broker takes the connection and then hangs up."""
    if isinstance(error, ConnectionError | ssl.SSLError) and not isinstance(error, ConnectionRefusedError):
        return " (does this port speak TLS?)" if broker.tls else " (does this port need --tls?)"
    return ""


def _default_client_id(database: Database, group: str | None) -> str:
    """The same at each start, to find the session again; another for another host, database or group."""
    digest = hashlib.sha256(repr((socket.gethostname(), database.name, group)).encode()).hexdigest()
    return f"p1collector{digest[:12]}"  # 23 letters and digits, which every broker must accept


@contextmanager
def collecting(
    broker: Broker, location: str | os.PathLike[str], client_id: str | None = None
) -> Iterator[Collector]:
    """Run a collector in a thread for the length of a `with` block, which starts once it has subscribed."""
    failures: list[Exception] = []
    with open_database(location, writable=True) as database:
        collector = Collector(broker, database, client_id)

        def run() -> None:
            try:
                collector.run()
            except Exception as error:
                failures.append(error)
                collector.subscribed.set()  # wake the caller

        thread = threading.Thread(target=run, name="collector", daemon=True)
        thread.start()
        try:
            if not collector.subscribed.wait(SUBSCRIBE_WAIT_S):
                raise UserError(f"the collector could not subscribe at {broker}")
            if not failures:
                yield collector
        finally:
            collector.stop()
            thread.join()
    if failures:
        raise failures[0]
