"""Finding the pin map from the names that MicroPython's board definitions give their chips."""

import os
from types import SimpleNamespace

import pytest

from firmware.hardware import pins


def chip(monkeypatch, name):
    monkeypatch.setattr(os, "uname", lambda: SimpleNamespace(machine=f"Some board with {name}"))
    return pins.chip()


@pytest.mark.parametrize(
    ("key", "names"),
    [
        ("esp32", "ESP32 ESP32-D2WD ESP32-UNICORE ESP32-PICO-D4"),
        ("esp32c3", "ESP32C3 ESP32-C3 ESP32-C3FH4"),
        ("esp32s3", "ESP32S3 ESP32-S3 ESP32-S3-PICO-1-N8R2"),
    ],
)
def test_variants_share_their_chips_map(monkeypatch, key, names):
    assert {chip(monkeypatch, name) for name in names.split()} == {key}


@pytest.mark.parametrize("name", ["ESP32-S2", "ESP32-C6", "ESP32-P4", "RP2040"])
def test_another_chip_gets_no_pins(monkeypatch, name):
    with pytest.raises(ValueError, match="no pin map"):
        chip(monkeypatch, name)
