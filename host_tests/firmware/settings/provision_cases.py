"""provision.json on MicroPython and real littlefs."""

import json
import os

from firmware.settings import provision, store
from host_tests.firmware.settings.typed import REFUSED, TAKEN, expected
from host_tests.support.littlefs import Flash

CA = "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----"


def start_with(content):
    """The settings after a start with this file, and what was logged."""
    Flash(16)
    with open("/data/provision.json", "wb") as file:
        file.write(content if isinstance(content, bytes) else json.dumps(content).encode())
    lines = []
    store.log = provision.log = lambda part, text: lines.append(text)
    return store.load(), "\n".join(lines)


def test_typed_forms_are_taken():
    for key, typed, stored in TAKEN:
        settings, log = start_with({key: typed})
        wanted = expected(key, stored)
        assert {key: settings[key] for key in wanted} == wanted and not log, (typed, log)
        assert store.load() == settings


def test_ambiguous_forms_are_named_and_the_rest_still_counts():
    defaults = start_with({"mqtt.user": "me"})[0]
    for key, typed, words in REFUSED:
        settings, log = start_with({key: typed, "mqtt.user": "me"})
        assert settings == defaults and key in log and words in log, (typed, log)


def test_an_escaped_emoji_is_one_character():
    assert start_with(b'{"wifi.ssid": "caf\\u00e9 \\ud83c\\udfe0"}')[0]["wifi.ssid"] == "café 🏠"


def test_mqtts_implies_its_port_unless_one_is_given():
    given = {"mqtt.host": "mqtts://broker", "mqtt.ca": CA}
    assert start_with(given)[0]["mqtt.port"] == 8883
    assert start_with(dict(given, **{"mqtt.port": 443}))[0]["mqtt.port"] == 443
    assert "means no TLS" in start_with({"mqtt.host": "mqtt://broker", "mqtt.ca": CA})[1]
    assert "mqtt.port is 1883" in start_with({"mqtt.host": "broker:1884", "mqtt.port": 1883})[1]


def test_files_as_editors_save_them():
    text = '{\r\n\t"WiFi.SSID": "café",\r\n\t"mqtt": {"port": 1884.0, "user": null},'
    text += '\r\n\t"meter.ct_ratio": 2.5,\r\n}'
    utf16 = b"".join(ord(character).to_bytes(2, "little") for character in "\ufeff" + text)
    for content in text.encode(), b"\xef\xbb\xbf" + text.encode(), utf16:
        settings, log = start_with(content)
        assert [settings[key] for key in ("wifi.ssid", "mqtt.port", "meter.ct_ratio")] == [
            "café",
            1884,
            "5/2",
        ]
        assert not log and os.listdir("/data") == ["settings.json"]


def test_a_file_that_cannot_be_read_is_kept_and_the_cause_named():
    for content, words in (
        (b'{"wifi.ssid": "caf\xe9"}', "save it as UTF-8"),
        ("{“wifi.ssid”: “a”}".encode(), "straight quotes"),
        (b'{"wifi.ssid": "\\ud83c"}', "half a character"),
        (b" " * 12_001, "over 12000 bytes"),
    ):
        settings, log = start_with(content)
        assert words in log and not settings["wifi.ssid"] and os.listdir("/data") == ["provision.json.bad"]
