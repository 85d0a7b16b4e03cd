"""A broker that acknowledges what its access list denies, and one that cannot be reached at all."""

import signal
import socket

import pytest

from host_tests.support.broker import Mosquitto
from host_tests.support.online import seconds_between
from host_tests.support.system import free_port

OTHERS = "topic readwrite #\nuser dongle\n"


@pytest.fixture
def broker(tmp_path):
    def allow(rules):
        (tmp_path / "acl").write_text(OTHERS + rules)
        mosquitto.process.send_signal(signal.SIGHUP)

    (tmp_path / "acl").write_text(OTHERS + "topic readwrite elsewhere/#\n")
    mosquitto = Mosquitto(
        tmp_path, f"acl_file {tmp_path}/acl\nmax_queued_messages 9999"
    )  # with 0 it hangs up
    mosquitto.allow = allow
    yield mosquitto
    mosquitto.close()


def try_broker(link, changes=None):
    return link.device.request("POST", "/api/broker", changes or {}, password=True).json()


def wait_for_denial(link):
    link.device.wait_for(lambda: link.status()["mqtt"]["denied"])
    link.device.run_for(10)
    status = link.status()
    assert "does not pass them on" in status["mqtt"]["problem"] and status["journal"]["backlog"]


def test_readings_are_kept_while_the_list_denies_them(online, broker):
    link = online({"mqtt.user": "dongle"}, speed=50)
    wait_for_denial(link)
    assert "does not pass them on" in try_broker(link)["problem"] and not link.live()
    broker.allow("topic readwrite #\n")
    link.wait_until_whole()
    assert try_broker(link) == {"connected": True, "problem": ""}

    broker.allow("topic readwrite p1dongle/+/history\n")  # in mid-connection
    wait_for_denial(link)
    broker.allow("topic readwrite p1dongle/+/state\n")
    link.wait_for_live(10)
    assert link.status()["journal"]["backlog"]
    broker.allow("topic readwrite #\n")
    assert set(seconds_between(link.wait_until_whole())) == {1}
    link.device.wait_for(lambda: link.recorder.payloads("/availability") == [b"online"])


def test_a_list_that_only_lets_us_write_gets_every_reading_and_the_check_can_go(online, broker):
    broker.allow("topic write #\n")
    link = online({"mqtt.user": "dongle"}, speed=50)
    wait_for_denial(link)
    link.wait_for_live(3)
    link.device.request("PUT", "/api/settings", {"mqtt.check_delivery": False}, password=True)
    link.device.wait_for(lambda: not link.status()["journal"]["backlog"])
    assert link.status()["mqtt"]["problem"] == ""


def test_each_failure_is_a_sentence_with_a_next_step(online):
    link = online(speed=50)
    link.wait_for_live()
    with socket.create_server(("127.0.0.1", 0)) as mute:
        for changes, words in (
            ({"mqtt.port": free_port()}, "Nothing listens on this port. Check"),
            ({"mqtt.host": "nowhere.test"}, "name is unknown on this network. Check"),
            ({"mqtt.port": mute.getsockname()[1]}, "does not answer. Check"),
        ):
            assert words in try_broker(link, changes)["problem"]
