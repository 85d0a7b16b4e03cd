"""Readings and databases for the collector's tests."""

import json
import sqlite3
from argparse import Namespace
from contextlib import closing
from datetime import datetime, timedelta

import paho.mqtt.publish
import psycopg

from p1dongle.collector import report
from p1dongle.collector.database import open_database
from p1dongle.collector.options import period_from
from p1dongle.collector.payload import parse

NOON = datetime.fromisoformat("2026-12-20T12:00:00+01:00")


def reading(seq, numbers="", **members):
    """A reading `seq` seconds after noon. `numbers` is JSON text, to keep floats out; None omits."""
    stamp = (NOON + timedelta(seconds=seq)).isoformat()
    members = {"meter_id": "E1", "timestamp": stamp, "boot": 7, "seq": seq, **members}
    text = json.dumps({name: value for name, value in members.items() if value is not None})
    return f"{text[:-1]},{numbers}}}" if numbers else text


def history(readings):
    return f"[{','.join(readings)}]"


def fill(location, readings, dongle="d1"):
    with open_database(location, writable=True) as database:
        rows = [parse(f"p1dongle/{dongle}/state", text.encode(), NOON)[0][0] for text in readings]
        return database.store(rows)


def stored(location, columns="seq"):
    with open_database(location) as database:
        rows = database.query(f"SELECT {columns} FROM readings ORDER BY dongle, boot, seq")
        return [row if len(row) > 1 else row[0] for row in rows]


def run_sql(location, script):
    with closing((psycopg if "://" in location else sqlite3).connect(location)) as connection:
        (connection.execute if "://" in location else connection.executescript)(script)
        connection.commit()


def select(location, sql, *parameters):
    with open_database(location) as database:
        return list(database.query(sql, *parameters))


def report_on(location, start=None, end=None, meters=("E1",)):
    with open_database(location) as database:
        return report.gather(database, list(meters), period_from(Namespace(start=start, end=end)))


def publish(port, payloads, topic="p1dongle/d1/state", retain=False, **options):
    messages = [(topic, payload, 1, retain) for payload in payloads]
    paho.mqtt.publish.multiple(messages, "127.0.0.1", port, **options)
