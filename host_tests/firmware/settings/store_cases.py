"""The settings on MicroPython and real littlefs."""

import gc
import json
import os

from firmware.hardware import pins
from firmware.runtime import storage
from firmware.settings import password, store
from host_tests.support.littlefs import Flash, PowerCut

pins.chip = lambda: "esp32s3"


def test_a_fresh_dongle_has_the_defaults_and_no_password():
    Flash(16)
    settings = store.load()
    assert (settings["mqtt.interval"], settings["time.zone"], settings["admin.password"]) == (5, "CET", "")


def test_ports_that_an_earlier_release_let_clash_block_no_other_change():
    Flash(16)
    storage.save("settings", {"version": 1, "values": {"raw.port": 502, "modbus.port": 502}})
    settings = store.load()
    assert store.change(settings, {"mqtt.interval": 9, "raw.port": 502}) == (["mqtt.interval"], {})
    assert list(store.change(settings, {"raw.port": 80})[1]) == ["raw.port"]
    assert store.change(settings, {"raw.port": 0}) == (["raw.port"], {})


def test_format_1_opens_and_keys_of_a_later_release_survive_a_save():
    Flash(16)
    with open("/data/settings.json", "w") as file:
        file.write('{"version": 1, "values": {"wifi.ssid": "café 🏠", "mqtt.port": 8883, "later.key": 1}}')
    settings = store.load()
    assert (settings["wifi.ssid"], settings["mqtt.port"]) == ("café 🏠", 8883)
    assert store.change(settings, {"mqtt.port": "1884", "mqtt.interval": 5}) == (["mqtt.port"], {})
    assert storage.load("settings", {})["values"] == {
        "wifi.ssid": "café 🏠",
        "mqtt.port": 1884,
        "later.key": 1,
    }


def test_one_bad_value_saves_nothing_and_each_is_explained():
    Flash(16)
    settings = store.load()
    bad = {"mqtt.port": 0, "meter.key": "xyz", "mqtt.host": "http://a", "time.zone": "Mars", "no.such": 1}
    bad.update({"wifi.password": "short", "s1.enabled": "maybe", "meter.ct_ratio": 0.5, "wifi.ssid": 7})
    keys, errors = store.change(settings, dict(bad, **{"mqtt.user": "fine"}))
    assert keys == [] and sorted(errors) == sorted(bad)
    assert errors["meter.key"].startswith("must be 32 hex digits")
    assert settings == store.load() and settings["mqtt.user"] == ""


def test_provisioning_is_taken_over_once_and_the_password_hashed():
    Flash(16)
    storage.save("provision", {"mqtt.interval": "0", "admin.password": "open sesame", "mqtt.port": "x"})
    settings = store.load()
    assert (settings["mqtt.interval"], settings["mqtt.port"]) == (0, 1883)
    assert os.listdir("/data") == ["settings.json"] and "sesame" not in json.dumps(
        storage.load("settings", {})
    )
    assert password.matches("open sesame", settings["admin.password"])
    assert not password.matches("open sesamE", settings["admin.password"])


def test_s1_and_a_modem_are_never_on_together():
    Flash(16)
    settings = store.load()
    store.change(settings, {"s1.enabled": True})
    assert list(store.change(settings, {"modem.apn": "iot"})[1]) == ["s1.enabled"]
    storage.save("provision", {"modem.apn": "iot"})
    settings = store.load()
    assert (settings["s1.enabled"], settings["modem.apn"]) == (False, "iot")
    assert store.change(settings, {"mqtt.port": 1}) == (["mqtt.port"], {})


def test_a_file_that_is_not_json_is_set_aside():
    Flash(16)
    with open("/data/settings.json", "w") as file:
        file.write('{"version": 1, "values": {"mqtt.host": "a"')
    assert store.load()["mqtt.host"] == "" and os.listdir("/data") == ["settings.json.bad"]


def test_a_full_disk_keeps_the_old_settings():
    Flash(8)
    settings = store.load()
    store.change(settings, {"mqtt.host": "old"})
    for number in range(8):
        storage.save("filler%d" % number, "x" * 3000)
    keys, errors = store.change(
        settings, {"mqtt.host": "new", "mqtt.user": "u" * 128, "mqtt.password": "p" * 128}
    )
    assert keys == [] and "full" in errors["mqtt.host"]
    assert settings["mqtt.host"] == store.load()["mqtt.host"] == "old"


def test_a_power_cut_at_any_write_leaves_the_old_or_the_new_settings():
    old = {"wifi.ssid": "old", "wifi.password": "o" * 60, "mqtt.user": "o" * 128}
    new = {"wifi.ssid": "new", "wifi.password": "n" * 60, "mqtt.user": "n" * 128}
    seen = set()
    for cut in range(1000):
        flash = Flash(16)
        settings = store.load()
        store.change(settings, old)
        flash.writes_left = cut
        try:
            store.change(settings, new)
            finished = True
        except PowerCut:
            finished = False
        flash.mount()
        settings = store.load()
        assert {key: settings[key] for key in old} in (old, new)
        seen.add(settings["wifi.ssid"])
        assert store.change(settings, {"mqtt.port": 1}) == (["mqtt.port"], {})
        if finished:
            break
    assert cut > 5 and seen == {"old", "new"}


def test_the_hash_is_not_slowed_by_early_collections():
    real, thresholds = password.sha256, set()
    password.sha256 = lambda data: thresholds.add(gc.threshold()) or real(data)
    gc.threshold(3200)
    try:
        store.accept({"admin.password": "sesame"}, {})
        assert thresholds == {-1} and gc.threshold() == 3200
    finally:
        password.sha256 = real
        gc.threshold(-1)
