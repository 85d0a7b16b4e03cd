"""From the meter's wire to a real mosquitto. Set P1DONGLE_TEST_LIB to run these with another umqtt."""

import math
import random
import re
import socket
import subprocess
import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from types import SimpleNamespace

import pytest

from host_tests.firmware.features import needs_tls
from host_tests.support import heaps
from host_tests.support.broker import Mosquitto
from host_tests.support.dongle import HUB
from host_tests.support.online import seconds_between
from host_tests.support.system import free_port, need_program
from p1dongle.bench.certificates import self_signed
from p1dongle.sim.meters.ascii import Dsmr5, sign
from p1dongle.sim.meters.faults import FAULTS

FILLER = b"1-0:32.7.0(230.0*V)\r\n" + b"0-0:96.13.0(%s)\r\n" % (b"41" * 30)
EXACT = {
    "energy_import_t1_kwh": (b"1-0:1.8.1", 1),
    "energy_export_t2_kwh": (b"1-0:2.8.2", 1),
    "power_import_w": (b"1-0:1.7.0", 1000),
    "voltage_l3_v": (b"1-0:72.7.0", 1),
}


def sent_values(telegram):
    return {
        name: Decimal(re.search(rb"\n" + code + rb"\(([\d.]+)", telegram)[1].decode()) * factor
        for name, (code, factor) in EXACT.items()
    }


@contextmanager
def prompt_broker(device):
    """The clock stands nearly still until the broker's first answer, so there must be no second one."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(device.world.clock._real, "rate", 0.01)
        patch.setattr("p1dongle.sim.esp32.tcp.REPLY_GRACE_S", 10)
        yield


@pytest.mark.long
def test_a_thousand_telegrams_arrive_exactly_and_no_damaged_one(online):
    rng, meter, start = random.Random(2), Dsmr5(), datetime(2026, 6, 1, 10, tzinfo=UTC)
    good, script = [], []
    for number in range(1000):
        before = b""
        if number % 5 == 1:
            damage = FAULTS[rng.choice(("crc", "crc", "truncate", "truncate", "oversize"))]
            before = damage(meter.telegram(start + timedelta(seconds=2 * number - 1)), rng)
            before += rng.randbytes(rng.randrange(40))
        good.append(meter.telegram(start + timedelta(seconds=2 * number)))
        script.append((number, before + good[-1]))
    link = online({"time.server": ""}, meter=None, speed=1000)
    link.device.wait_for(lambda: link.recorder.payloads("/availability"))
    link.device.set_meter(SimpleNamespace(line=None, messages=lambda start: iter(script)))
    readings = link.wait_up_to(1000)  # by way of the journal too, if the broker is late
    assert [{name: reading[name] for name in EXACT} for reading in readings] == list(map(sent_values, good))
    assert set(seconds_between(readings)) == {2}
    status = link.status()
    assert status["meter"]["messages"] == status["publisher"]["due"] == 1000
    assert status["meter"]["crc_errors"] > 100 and status["meter"]["oversize"] > 10
    assert link.device.uart_dropped == 0 and not status["failures"]


def test_the_default_interval_is_five_seconds_across_a_tick_wrap(online):
    link = online({"mqtt.interval": 5}, first_tick_ms=2**30 - 25_000)
    link.wait_for_live(10)
    assert set(seconds_between(link.live())) == {5}


def test_availability_is_retained_and_the_last_will_follows_a_restart(online, broker):
    link = online()
    boot = link.wait_for_live()["boot"]
    late = broker.record("p1dongle/+/availability")
    assert link.device.wait_for(lambda: late.messages)[0].retain
    link.device.power_cut()
    link.device.wait_for(lambda: link.live()[-1]["boot"] != boot and len(late.messages) >= 3)
    assert late.payloads("") == [b"online", b"offline", b"online"]


def test_pings_find_a_half_open_link_when_there_is_nothing_to_publish(online):
    link = online({"homeassistant.enabled": False}, meter=None)
    link.device.wait_for_log("[mqtt] connected")
    link.device.run_for(100)
    assert link.status()["mqtt"]["connections"] == 1
    link.device.half_open()
    cut_at = link.device.seconds
    link.device.wait_for_log("the broker does not answer")
    link.device.wait_for_log("[mqtt] connected", 2)
    assert link.device.seconds > cut_at


def test_it_backs_off_and_returns_with_the_broker(online, broker):
    link = online()
    link.wait_for_live()
    broker.stop()
    link.device.wait_for_log("again in 30 s", 2)
    assert re.findall(r"again in (\d+) s", link.device.log)[:7] == ["1", "2", "4", "8", "16", "30", "30"]
    broker.start()
    assert set(seconds_between(link.wait_until_whole())) == {1}


def test_packet_ids_wrap(online):
    link = online()
    link.wait_for_live()
    client = f"[v for v in {HUB}.broker.__dict__.values() if hasattr(v, 'pid')][0]"
    link.device.evaluate(f"setattr({client}, 'pid', {client}.pid + 65400)")  # may cost one connection
    link.device.wait_for(lambda: link.wait_for_live(20) and link.status()["mqtt"]["connected"])
    link.device.evaluate(f"setattr({client}, 'pid', max({client}.pid, 65400))")
    link.wait_for_live(200)
    assert link.device.evaluate(f"{client}.pid") < 1000
    assert link.status()["mqtt"]["connections"] <= 3


def test_a_huge_retained_message_is_skipped(online, broker):
    broker.record("none").client.publish("homeassistant/status", b"x" * 100_000, 1, True).wait_for_publish(10)
    link = online()
    link.wait_for_live(20)
    assert link.status()["mqtt"]["connections"] == 1


@pytest.fixture
def guarded(tmp_path):
    """Makes a mosquitto with a second listener, and gives that listener's port and a recorder."""
    made = []

    def make(config):
        port = free_port()
        made.append(Mosquitto(tmp_path, f"listener {port} 127.0.0.1\n{config}"))
        return port, made[-1].record("p1dongle/#")

    yield make
    for one in made:
        one.close()


def test_credentials_are_sent_as_bytes_and_a_refusal_is_explained(dongle, guarded, tmp_path):
    user, password, file = "mäker", "90° & €", tmp_path / "passwords"
    subprocess.run(
        [need_program("mosquitto_passwd", "mosquitto"), "-c", "-b", file, user, password], check=True
    )
    port, recorder = guarded(f"password_file {file}")
    settings = {"mqtt.host": "127.0.0.1", "mqtt.port": port, "mqtt.user": user}
    device = dongle(settings=settings, speed=50, heap=heaps.DEFAULT)
    device.wait_for_log("wrong user or password")
    assert device.request("PUT", "/api/settings", {"mqtt.password": password}, password=True).status == 200
    device.wait_for(lambda: recorder.payloads("/state"))
    assert password not in device.log and device.resets == []


@pytest.mark.parametrize(
    "host, own_ca, works",
    [("broker.test", True, True), ("other.test", True, False), ("broker.test", False, False)],
)
@needs_tls
def test_tls_checks_the_ca_and_the_name(dongle, guarded, tmp_path, host, own_ca, works):
    certificate, key = self_signed("broker.test")
    (tmp_path / "both.pem").write_bytes(certificate + key)
    port, recorder = guarded(
        f"allow_anonymous true\ncertfile {tmp_path}/both.pem\nkeyfile {tmp_path}/both.pem"
    )
    authority = (certificate if own_ca else self_signed("broker.test")[0]).decode()
    settings = {"mqtt.host": host, "mqtt.port": port, "mqtt.ca": authority, "mqtt.interval": 0}
    device = dongle(settings=settings, speed=50, heap=heaps.DEFAULT, start=False)
    device.set_dns({host: "127.0.0.1"})
    device.start()
    if works:
        device.wait_for(lambda: len(recorder.payloads("/state")) > 20 and recorder.payloads("/availability"))
    else:
        device.wait_for(lambda: len(re.findall("certificate.*", device.log)) >= 3)
        assert recorder.messages == []


def stall(listener, trickle, done):
    clients = []
    listener.settimeout(0.1)
    while not done.is_set():
        try:
            clients.append(listener.accept()[0])
            clients[-1].send(trickle)
        except OSError:
            pass
    for client in clients:
        client.close()


@pytest.mark.parametrize(
    "answer, complaint",
    [
        (b"", "does not answer"),
        (b"\x20", "does not answer"),
        (b"HTTP/1.1 400 Bad\r\n" * 9, "is the port right"),
    ],
)
def test_a_stalling_broker_costs_no_telegram(dongle, answer, complaint):
    done = threading.Event()
    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=stall, args=(listener, answer, done), daemon=True).start()
        device = dongle(
            settings={"mqtt.host": "127.0.0.1", "mqtt.port": listener.getsockname()[1]},
            speed=50,
            heap=heaps.DEFAULT,
        )
        try:
            device.wait_for_log(complaint, 2)
        finally:
            done.set()
    assert_reader_kept_up(device)


def test_dead_dns_costs_no_telegram_and_passes(online):
    link = online({"mqtt.host": "broker.test"}, start=False)
    link.device.set_dns({"broker.test": "127.0.0.1"}, delay=math.inf)
    link.device.start().wait_for_log("cannot find broker.test", 2)
    assert_reader_kept_up(link.device)
    link.device.set_dns()
    assert set(seconds_between(link.wait_until_whole())) == {1}


def assert_reader_kept_up(device):
    device.set_speed(1)
    sent = device.sent_count
    status = device.get_json("/api/status")
    assert status["meter"]["messages"] >= sent - 2 and status["reading_age_s"] <= 1
    assert device.uart_dropped == 0 and device.resets == [] and not status["failures"]


def test_a_burst_waits_in_the_uart_instead_of_spilling_into_the_journal(online):
    link = online({"mqtt.check_delivery": False}, meter=None, speed=20)
    link.device.wait_for(lambda: link.recorder.payloads("/availability"))
    with prompt_broker(link.device):
        link.device.feed(
            b"".join(sign(b"/ABC5 x\r\n\r\n1-0:1.7.0(%06d*W)\r\n%s!" % (n, FILLER)) for n in range(30))
        )
        link.device.wait_for(lambda: len(link.live() + link.replayed()) >= 30)
    assert [reading["power_import_w"] for reading in link.live()] == list(range(30))
