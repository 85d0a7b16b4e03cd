"""One connection to the broker, in a persistent session, with acknowledgement left to the caller."""

import select
import socket
import ssl
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

PREFIX = "p1dongle"
DISCOVERY_PREFIX = "homeassistant"
TOPICS = (f"{PREFIX}/+/state", f"{PREFIX}/+/history")
# A dongle tells its version only to Home Assistant. Every dongle has this entity.
DISCOVERY_LEAF = "status_uptime_s/config"
KEEPALIVE_S = 30
ANSWER_WAIT_S = 5
SESSION_NEVER_EXPIRES = 0xFFFFFFFF
# Unacknowledged messages that we allow, and so the most that one commit can cover. Only MQTT 5 can
# ask for this; under 3.1.1 the broker decides, and mosquitto's 20 means a commit for every 20.
WINDOW = 1000
MAX_BATCH_BYTES = 4 * 1024 * 1024
_DENIALS = ("Bad user name or password", "Not authorized", "Banned")


class Refused(ConnectionError):
    """The broker works, but will not have us: trying again is unlikely to help."""


@dataclass(frozen=True)
class Broker:
    host: str = "localhost"
    port: int = 1883
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None
    group: str | None = None  # collectors in one group share the messages between them
    mqtt5: bool = True  # try MQTT 5 before 3.1.1
    prefixes: tuple[str, ...] = (PREFIX,)  # the dongles' setting mqtt.prefix
    discovery_prefix: str | None = DISCOVERY_PREFIX  # their homeassistant.prefix

    @property
    def topics(self) -> list[str]:
        return [prefix + topic.removeprefix(PREFIX) for prefix in self.prefixes for topic in TOPICS]

    @property
    def subscriptions(self) -> list[tuple[str, int]]:
        """With their QoS. `topics` come first, and we cannot do without those.

        A dongle's health has QoS 0, so that the broker keeps no backlog of it: that would pass for news.
        What is retained is not shared, because a shared subscription gets no retained messages.
        """
        share = f"$share/{self.group}/" if self.group else ""
        found = [(share + topic, 1) for topic in self.topics]
        for prefix in self.prefixes:
            found += [(f"{share}{prefix}/+/s1", 1), (f"{share}{prefix}/+/s1/event", 1)]
            found += [(f"{share}{prefix}/+/status", 0), (f"{prefix}/+/availability", 0)]
        if self.discovery_prefix:
            found.append((f"{self.discovery_prefix}/sensor/+/{DISCOVERY_LEAF}", 0))
        return found

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


class Connection:
    """Never reconnects. A packet id means something only on the connection that delivered it, and
    acknowledging it on a later one could make the broker discard some other, unstored message.
    """

    def __init__(self, broker: Broker, client_id: str, mqtt5: bool) -> None:
        self.protocol = "MQTT 5" if mqtt5 else "MQTT 3.1.1"
        self.resumed = False  # whether the broker still had our session
        self._broker = broker
        self._mqtt5 = mqtt5
        self._verdict: ReasonCode | None = None
        self._grants: list[ReasonCode] = []
        self._batch: list[paho.MQTTMessage] = []
        self._batch_bytes = 0
        self._client = paho.Client(
            CallbackAPIVersion.VERSION2,
            client_id,
            clean_session=None if mqtt5 else False,
            protocol=paho.MQTTv5 if mqtt5 else paho.MQTTv311,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        self._client.on_connect = self._on_connect
        self._client.on_subscribe = self._on_subscribe
        self._client.on_message = self._on_message
        self._client.connect_timeout = ANSWER_WAIT_S
        if broker.username is not None:
            self._client.username_pw_set(broker.username, broker.password)
        if broker.tls:
            self._client.tls_set_context(broker.tls)

    @property
    def subscribed(self) -> bool:
        return bool(self._grants)

    @property
    def denied_topics(self) -> list[str]:
        answers = zip(self._broker.subscriptions, self._grants, strict=False)
        return [topic for (topic, _), grant in answers if grant.is_failure]

    def open(self) -> None:
        """Connect and ask to subscribe. The grant may come behind a backlog, so `receive` awaits it."""
        options: dict[str, Any] = {}
        if self._mqtt5:
            properties = Properties(PacketTypes.CONNECT)
            properties.SessionExpiryInterval = SESSION_NEVER_EXPIRES
            properties.ReceiveMaximum = WINDOW
            options = {"clean_start": False, "properties": properties}
        try:
            self._client.connect(self._broker.host, self._broker.port, KEEPALIVE_S, **options)
        except ssl.SSLCertVerificationError as error:
            raise Refused(f"its certificate is not trusted ({error.verify_message}); see --ca") from error
        self._socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._wait(lambda: self._verdict is not None)
        if self._verdict is not None and self._verdict.is_failure:
            if str(self._verdict) in _DENIALS:
                raise Refused(f"{self._verdict}; check --username and the password")
            raise ConnectionError(str(self._verdict))
        self._client.subscribe(self._broker.subscriptions)

    def receive(self, timeout: float) -> list[paho.MQTTMessage]:
        """Wait for a message, then take all that have arrived: slower commits make larger batches."""
        while len(self._batch) < WINDOW and self._batch_bytes < MAX_BATCH_BYTES and self._read(timeout):
            timeout = 0
        self._client.loop_misc()
        if any(grant.value != 1 for grant in self._grants[: len(self._broker.topics)]):
            topics = " and ".join(self._broker.topics)
            raise Refused(f"it did not grant QoS 1 on {topics}; check its access rules")
        batch, self._batch, self._batch_bytes = self._batch, [], 0
        if not batch and self._client.socket() is None:
            raise ConnectionError("connection lost (is the broker down, or our client id in use elsewhere?)")
        return batch

    def acknowledge(self, messages: Iterable[paho.MQTTMessage]) -> None:
        """If the connection has died this does nothing, and the broker sends the messages again."""
        for message in messages:
            if self._client.socket():
                self._client.ack(message.mid, message.qos)

    def close(self) -> None:
        self._client.disconnect()
        if link := self._client.socket():
            link.close()

    def _socket(self) -> Any:
        if link := self._client.socket():
            return link
        raise ConnectionError("the connection was closed")

    def _read(self, timeout: float) -> bool:
        """Handle at most one packet. False when there was nothing to read."""
        link = self._client.socket()
        if link is None:
            return False
        if self._client.want_write():
            self._client.loop_write()
            if self._client.socket() is None:
                return False
        decrypted = isinstance(link, ssl.SSLSocket) and link.pending()
        if not decrypted and not select.select([link], [], [], timeout)[0]:
            return False
        try:
            self._client.loop_read()
        except (ValueError, LookupError) as error:  # paho, given bytes that are not its version of MQTT
            raise ConnectionError(f"its answer is not {self.protocol}") from error
        return True

    def _wait(self, answered: Callable[[], bool]) -> None:
        deadline = time.monotonic() + ANSWER_WAIT_S
        while not answered():
            self._socket()
            if time.monotonic() > deadline:
                raise ConnectionError("it does not answer")
            self._read(0.1)

    def _on_connect(
        self, _client: Any, _data: Any, flags: Any, verdict: ReasonCode, _properties: Any
    ) -> None:
        self._verdict, self.resumed = verdict, flags.session_present

    def _on_subscribe(self, _client: Any, _data: Any, _id: int, grants: Any, _properties: Any) -> None:
        self._grants = grants

    def _on_message(self, _client: Any, _data: Any, message: paho.MQTTMessage) -> None:
        # Unused, and some 70 objects together: kept for a whole batch, they would make garbage collection
        # the main cost.
        del message.properties, message.info
        self._batch.append(message)
        self._batch_bytes += len(message.payload)


def connect(broker: Broker, client_id: str) -> Connection:
    """Raises OSError. Brokers turn MQTT 5 down in many ways, so any failure but a refusal leads to 3.1.1."""
    if broker.mqtt5:
        try:
            return _open(Connection(broker, client_id, mqtt5=True))
        except (Refused, ConnectionRefusedError):
            raise
        except ConnectionError:
            pass
    return _open(Connection(broker, client_id, mqtt5=False))


def _open(connection: Connection) -> Connection:
    try:
        connection.open()
    except OSError:
        connection.close()
        raise
    return connection
