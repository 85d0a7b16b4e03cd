"""`p1dongle collect`: store readings from MQTT until stopped."""

import argparse
import logging
import os
import re
import signal
import ssl
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import unquote, urlsplit

from p1dongle.collector.background import compacting, refreshing
from p1dongle.collector.broker import DISCOVERY_PREFIX, PREFIX, Broker
from p1dongle.collector.compact import days
from p1dongle.collector.database import add_database_argument, open_database
from p1dongle.collector.service import Collector, log
from p1dongle.collector.tls import trusting
from p1dongle.errors import UserError

PASSWORD_VARIABLE = "P1DONGLE_MQTT_PASSWORD"
PORT, TLS_PORT = 1883, 8883


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--broker",
        "--host",
        default="localhost",
        metavar="HOST[:PORT]|URL",
        help="such as broker.lan or mqtts://user@broker.lan:8883 (default: localhost)",
    )
    add("--port", type=int, metavar="N", help=f"default: {PORT}, or {TLS_PORT} with TLS")
    add("--username", metavar="NAME", help=f"the password comes from ${PASSWORD_VARIABLE} or --password-file")
    add("--password-file", type=Path, metavar="FILE", help="a file that holds the broker password")
    add("--tls", action="store_true", help="use TLS and trust the system's certificate authorities")
    add("--ca", type=Path, metavar="FILE", help="use TLS and trust this PEM certificate")
    add(
        "--prefix",
        action="append",
        metavar="TOPIC",
        help=f"the dongles' mqtt.prefix; repeat it if they have several (default: {PREFIX})",
    )
    add(
        "--discovery-prefix",
        default=DISCOVERY_PREFIX,
        metavar="TOPIC",
        help="their homeassistant.prefix, where they tell their version; '' for none (default: %(default)s)",
    )
    add_database_argument(parser)
    add("--compact-older-than", type=days, metavar="DAYS", help="pack older readings, now and once a day")
    add(
        "--client-id", metavar="ID", help="names the session (default: derived from host, database and group)"
    )
    add("--group", metavar="NAME", help="share the messages with the other collectors of this group")
    parser.allow_abbrev = False  # `--password secret` must not be taken for --password-file


def run(args: argparse.Namespace) -> int:
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s", datefmt="%Y-%m-%d %H:%M:%S")
    broker = broker_from(args)
    with open_database(args.db, writable=True) as database, ExitStack() as stack:
        collector = Collector(broker, database, args.client_id)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: collector.stop())
        stack.enter_context(refreshing(args.db))
        if args.compact_older_than is not None:
            stack.enter_context(compacting(args.db, args.compact_older_than))
        collector.run()
    log.info(
        "stored %d readings, ignored %d duplicates, skipped %d malformed",
        *(collector.stored, collector.duplicates, collector.skipped),
    )
    return 0


def broker_from(args: argparse.Namespace) -> Broker:
    try:
        url = urlsplit(args.broker if "://" in args.broker else f"mqtt://{args.broker}")
        port = url.port if args.port is None else args.port
        if url.scheme not in ("mqtt", "mqtts") or not url.hostname or not url.hostname.encode("idna"):
            raise ValueError
    except ValueError:
        raise UserError("--broker takes HOST, HOST:PORT, or an mqtt:// or mqtts:// URL") from None
    if port is not None and not 0 < port < 65536:
        raise UserError("the broker's port must be from 1 to 65535")
    if args.group is not None and not re.fullmatch(r"[^/+#]+", args.group):
        raise UserError("--group takes a name without /, + or #")
    tls = _tls(args.ca) if args.tls or args.ca or url.scheme == "mqtts" else None
    username = args.username or unquote(url.username or "") or None
    if args.password_file and not username:
        raise UserError("--password-file needs --username")
    password = _password(args.password_file, url.password)
    port = port or (TLS_PORT if tls else PORT)
    prefixes = tuple(dict.fromkeys(_prefix(text, "--prefix") for text in args.prefix or [PREFIX]))
    discovery = _prefix(args.discovery_prefix, "--discovery-prefix") if args.discovery_prefix else None
    return Broker(
        url.hostname, port, username, password, tls, args.group, prefixes=prefixes, discovery_prefix=discovery
    )


def _prefix(text: str, option: str) -> str:
    prefix = text.strip().rstrip("/")
    if not re.fullmatch(r"[^+#]{1,256}", prefix) or not prefix.isprintable():
        raise UserError(
            f"{option} takes the start of the dongles' topics, such as home/meter, without + or #"
        )
    return prefix


def _password(file: Path | None, in_url: str | None) -> str | None:
    if in_url:
        log.warning("other users can see a password in --broker; put it in $%s", PASSWORD_VARIABLE)
        return unquote(in_url)
    if file is None:
        return os.environ.get(PASSWORD_VARIABLE)
    try:
        return file.read_text(encoding="utf-8-sig").rstrip("\r\n")
    except (OSError, UnicodeError) as error:
        raise UserError(f"cannot read the password from {file}: {error}") from error


def _tls(ca: Path | None) -> ssl.SSLContext:
    try:
        return trusting(ca)
    except OSError as error:
        raise UserError(f"cannot read a PEM certificate from {ca}: {error}") from error
