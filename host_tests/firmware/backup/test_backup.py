"""Backup and restore through the whole firmware, from the command line."""

import json
from datetime import timedelta

import pytest

from host_tests.support.device_cases import on_micropython
from host_tests.support.dongle import START_TIME
from p1dongle import cli
from p1dongle.bench.certificates import self_signed
from p1dongle.sim import meters
from p1dongle.sim.history import Past, quarters_between
from p1dongle.sim.install import PASSWORD

SECRETS = {"mqtt.password": "broker's secret", "meter.auth_key": "0123456789abcdef" * 2}
CONTRACT = {"from": "2026-01-01", "kind": "fixed", "currency": "EUR", "import": "0.3"}

test_restoring = pytest.mark.long(on_micropython("host_tests.firmware.backup.restore_cases"))


def command(*words, password=PASSWORD):
    return cli.main([*map(str, words), "--password", password])


def history(device):
    until = f"?to={START_TIME.timestamp() - 900:.0f}"
    days = device.get_json("/api/days")["rows"]
    return days, device.get_json("/api/quarters" + until), device.get_json("/api/contracts")


def test_a_replacement_on_another_chip_takes_the_old_dongles_place(online, broker, tmp_path, capsys):
    def entities():
        retained = {message.topic: message.payload for message in list(discovery.messages)}
        return {topic: json.loads(text)["unique_id"] for topic, text in retained.items() if text}

    discovery, file = broker.record("homeassistant/#"), tmp_path / "my dongle.backup"
    settings = SECRETS | {"mqtt.user": "meter", "mqtt.interval": 3, "time.zone": "CET", "pins.led": 8}
    link = online(settings, chip="esp32c3", start=False)
    old, past, today = link.device, Past(meters.create("dsmr5"), START_TIME), START_TIME.date()
    recent = quarters_between(START_TIME - timedelta(hours=30, minutes=5), START_TIME)
    old.flash.write_files(
        past.day_files(today - timedelta(50), today - timedelta(1)) | past.quarter_files(recent)
    )
    old.start().run_for(60)
    assert old.request("PUT", "/api/contracts", CONTRACT, password=True).status == 200
    old.wait_for(lambda: any("price" in topic for topic in entities()), "the price entity")
    old_id, before, announced = link.status()["id"], history(old), entities()
    assert old.get("/api/backup").status == 401
    assert command("backup", old.url, "-o", file) == 0
    old.stop()
    saved = json.loads(old.read_files("/data")["/data/settings.json"])["values"]
    for key in *SECRETS, "admin.password", "wifi.ssid", "wifi.password":
        assert saved[key].encode() not in file.read_bytes()

    own = {"admin.password": "its own", "wifi.ssid": "Attic", "pins.led": 4}
    link = online(own, chip="esp32", start_time=START_TIME + timedelta(hours=2))
    new = link.device
    new.wait_for(lambda: len(entities().keys() - announced.keys()) > 30, "its own entities")
    capsys.readouterr()
    assert command("restore", file, new.url, password="its own") == 0

    assert "Enter these again under Settings: meter.auth_key, mqtt.password\n" in capsys.readouterr().out
    now = new.get_json("/api/settings", password="its own")
    assert (now["mqtt.id"], now["mqtt.user"], now["mqtt.interval"]) == (old_id, "meter", 3)
    assert (now["wifi.ssid"], now["pins.led"]) == ("Attic", 4)
    assert history(new) == before and len(before[0]) == 50
    new.wait_for(lambda: entities() == announced, "only the old dongle's entities")
    link.wait_for_live(2)
    availability = {m.topic: m.payload for m in link.recorder.messages if m.topic.endswith("availability")}
    assert {topic: text for topic, text in availability.items() if text} == {
        f"p1dongle/{old_id}/availability": b"online"
    }
    assert link.status()["failures"] == {} and len(new.resets) == 1


def test_what_the_other_chip_cannot_do_is_left_out_and_named(dongle, tmp_path, capsys):
    tls = {"mqtt.host": "broker.test", "mqtt.port": 8883, "mqtt.ca": self_signed("broker.test")[0].decode()}
    old, file = dongle(chip="esp32c3", settings=tls | {"time.zone": "EET"}, speed=50), tmp_path / "backup"
    new = dongle(chip="esp32", speed=50)
    old.wait_for_port(), new.wait_for_port()
    assert command("backup", old.url, "-o", file) == 0
    (tmp_path / "short").write_bytes(file.read_bytes()[:-20])
    assert command("restore", tmp_path / "short", new.url) == 1
    assert "damaged or cut short" in capsys.readouterr().err and not new.resets

    assert command("restore", file, new.url) == 0
    assert "Not restored: mqtt.* (this chip has too little memory for TLS" in capsys.readouterr().out
    now = new.get_json("/api/settings", password=True)
    assert (now["mqtt.host"], now["mqtt.port"], now["time.zone"]) == ("", 1883, "EET")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["backup", "127.0.0.1:1", "-o", "none/file"], "in a folder that exists"),
        (["backup", "127.0.0.1:1", "-o", "."], "name a file"),
        (["restore", "none", "127.0.0.1:1"], "cannot read none"),
    ],
)
def test_a_wrong_file_name_is_refused_before_the_dongle_is_asked(words, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert command(*words) == 1 and cause in capsys.readouterr().err
