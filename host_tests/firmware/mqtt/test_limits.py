"""A broker that limits the size of a message, and one whose access list lacks Home Assistant's topics."""

import re
import signal
from contextlib import closing

import pytest

from host_tests.support.broker import Mosquitto
from host_tests.support.online import Online
from host_tests.support.system import ROOT


def connect(dongle, broker, **settings):
    settings |= {
        "mqtt.host": "127.0.0.1",
        "mqtt.port": broker.port,
        "mqtt.user": "p1dongle",
        "mqtt.interval": 2,
    }
    recorder = broker.record("#")
    return Online(dongle(settings=settings, speed=100), recorder)


@pytest.mark.parametrize("option", ["max_packet_size 2048", "message_size_limit 1500"])
def test_the_replay_finds_a_size_that_passes(dongle, tmp_path, option):
    """With the first, mosquitto hangs up. With the second, it acknowledges the message and drops it."""
    with closing(Mosquitto(tmp_path, option)) as broker:
        link = connect(dongle, broker)
        link.wait_for_live()
        link.device.set_internet(False)
        link.device.run_for(40)
        link.device.set_internet(True)
        link.wait_until_whole()
        status = link.status()
        assert status["mqtt"]["connections"] <= 4 and status["journal"]["dropped"] == 0


def test_denied_discovery_names_its_topics_and_the_manuals_list_lets_it_pass(dongle, tmp_path):
    acl, recorders = tmp_path / "acl", "topic readwrite #\n"
    acl.write_text(recorders + "user p1dongle\ntopic readwrite p1dongle/#\n")
    with closing(Mosquitto(tmp_path, f"acl_file {acl}\nmax_queued_messages 9999")) as broker:
        link = connect(dongle, broker)
        status = link.device.wait_for(lambda: link.status().get("homeassistant"), "the problem")
        topics = [f"homeassistant/sensor/p1dongle-{link.status()['id']}/#", "homeassistant/status"]
        assert status["topics"] == topics and all(topic in status["problem"] for topic in topics)
        assert link.wait_for_live() and not link.status()["journal"]["backlog"]
        assert not link.recorder.payloads("/config")

        acl.write_text(recorders + re.search(r"user p1dongle\n[^`]*", (ROOT / "docs/mqtt.md").read_text())[0])
        broker.process.send_signal(signal.SIGHUP)
        link.device.wait_for(lambda: link.recorder.payloads("/power_w/config"), "discovery")
        assert "homeassistant" not in link.status() and link.status()["mqtt"]["connections"] == 1
