"""Outages with the whole chain: simulated meter and dongle, real mosquitto, and the collector."""

import json
import subprocess
from contextlib import ExitStack
from datetime import datetime

import pytest

from host_tests.support import heaps
from host_tests.support.online import seconds_between
from meterport import Decoder
from p1dongle.bench.collector import collect_command
from p1dongle.bench.memory import free_at_rest
from p1dongle.collector.database import open_database

POWER_CUT_WINDOW_S = 60


def test_a_backlog_comes_oldest_first_beside_live_readings_and_never_as_state(online):
    link = online()
    link.wait_until_whole()
    # A batch that has arrived is sent again if the outage takes its acknowledgement.
    link.device.wait_for(lambda: not link.status()["journal"]["backlog"])
    link.device.set_wifi(False)
    link.device.run_for(200)
    link.device.set_wifi(True)
    link.wait_until_whole()
    live, replayed = ([reading["seq"] for reading in readings] for readings in (link.live(), link.replayed()))
    assert live == sorted(set(live)) and replayed == sorted(set(replayed)) and len(replayed) > 190
    assert len(set(live) & set(replayed)) <= 1  # the one in flight
    topics = "".join(message.topic.split("/")[-1][0] for message in link.recorder.messages)
    assert topics[topics.rindex("a") : topics.rindex("h")].count("s") > 5
    link.device.wait_for(lambda: not link.device.read_files("/data/journal"))


def test_a_replayed_reading_is_what_the_meter_sent(online):
    link = online(meter="emucs", start=False)
    link.device.set_wifi(False)
    link.device.start().run_for(100)
    link.device.set_wifi(True)
    link.wait_until_whole()
    sent = []
    decoder = Decoder(lambda reading: sent.append(reading.to_json()[:-1]))
    for message in link.device.sent:
        decoder.feed(message.data)
    batches = b"".join(link.recorder.payloads("/history")).decode()
    assert sum(text + ',"boot":' in batches for text in sent) == len(link.replayed()) > 90


def test_a_full_disk_never_stops_live_readings(online):
    link = online()
    link.wait_until_whole()
    link.device.fill_disk()
    link.device.set_internet(False)
    link.device.wait_for_log("readings dropped: the flash is full")
    link.device.set_internet(True)
    link.wait_for_live(20)
    status = link.status()
    assert status["journal"]["dropped"] > 0 and not status["failures"] and link.device.resets == []


@pytest.mark.long
def test_the_database_holds_each_reading_once_after_every_kind_of_fault(online, broker, tmp_path):
    path = tmp_path / "readings.db"

    def stored():
        with open_database(path) as database:
            return [
                json.loads(row[0]) for row in database.query("SELECT reading FROM readings ORDER BY time")
            ]

    def settle():
        last = link.wait_for_live()
        device.wait_for(
            lambda: (
                sum(r["boot"] == last["boot"] and r["seq"] <= last["seq"] for r in stored()) == last["seq"]
            )
        )

    with ExitStack() as cleanup:

        def collect():
            command = collect_command(broker.port, path)
            process = cleanup.enter_context(subprocess.Popen(command, stderr=subprocess.PIPE, text=True))
            cleanup.callback(process.kill)
            assert "collecting from" in process.stderr.readline()
            return process

        collector = collect()
        link = online(speed=30, start=False)
        broker.stop()  # so that the sessions are on its disk
        broker.start()
        device = link.device.start()
        settle()

        device.set_speed(1)  # what a killed broker has acknowledged but not passed on, nobody can recover
        settle()
        broker.kill()
        device.set_speed(50)
        device.run_for(30)
        broker.start()
        settle()

        device.half_open()
        device.wait_for_log("the broker does not answer")
        settle()

        device.set_wifi(False)
        device.run_for(170)
        device.set_speed(1)
        cut_at = device.now
        device.power_cut()
        device.set_speed(50)
        device.run_for(30)
        device.set_wifi(True)
        link.wait_for_live()

        collector.kill()
        link.wait_for_live(20)
        collect()
        settle()
        readings = stored()

    gaps = [(before, seconds) for before, seconds in zip(readings, seconds_between(readings)) if seconds != 1]
    assert len(gaps) <= 1 and len(readings) > 250
    for before, seconds in gaps:
        lost = (cut_at - datetime.fromisoformat(before["timestamp"])).total_seconds()
        assert 0 <= lost <= POWER_CUT_WINDOW_S and 1 < seconds < lost + 5


def soak(dongle, broker, hours, speed):
    """One-second telegrams past a tick wrap, with an outage every eighth of the way."""
    first_times, free = {}, []
    recorder = broker.record("p1dongle/#")

    def note(_client, _data, message):
        if message.topic.endswith(("state", "history")):
            readings = json.loads(message.payload)
            for reading in readings if isinstance(readings, list) else [readings]:
                first_times[reading["seq"]] = (
                    int(datetime.fromisoformat(reading["timestamp"]).timestamp()) - reading["seq"]
                )

    recorder.client.on_message = note
    settings = {"mqtt.host": "127.0.0.1", "mqtt.port": broker.port, "mqtt.interval": 0}
    eighth = hours * 3600 / 8
    device = dongle(
        settings=settings, speed=speed, heap=heaps.DEFAULT, record=0, first_tick_ms=2**30 - int(eighth * 1500)
    )
    for step in range(8):
        fault = (device.set_wifi, device.set_internet)[step % 2]
        fault(False)
        device.run_for(min(eighth / 4, 1800), timeout=600)
        fault(True)
        device.run_for((step + 1) * eighth - device.seconds, timeout=3600)
        device.wait_for(lambda: not device.get_json("/api/status")["journal"]["backlog"])
        free.append(free_at_rest(device))
    status = device.get_json("/api/status")
    due = status["publisher"]["due"]
    device.wait_for(lambda: all(seq in first_times for seq in range(1, due + 1)), "every reading")
    print(f"{due} readings, {status['journal']}, free heap {free}")
    assert due >= hours * 3600 - 2 and len(set(first_times.values())) == 1  # so no telegram was skipped
    assert device.resets == [] and device.uart_dropped == 0 and not status["failures"]
    assert min(free[-3:]) > min(free[1:4]) - 1500
    return status


@pytest.mark.slow
def test_a_short_soak(dongle, broker):
    soak(dongle, broker, hours=0.75, speed=2000)  # the first samples must include the saves at 15 minutes


@pytest.mark.slow
@pytest.mark.timeout(4 * 3600)
def test_a_week(dongle, broker):
    assert soak(dongle, broker, hours=7 * 24, speed=100_000)["publisher"]["delivered"] > 8 * 65535
