"""Pins as settings: each board's own wiring, the refusals, and that no choice locks the owner out."""

import json
import re

import pytest

from host_tests.support.system import ROOT
from p1dongle import boards
from p1dongle.errors import UserError
from p1dongle.sim.meters.base import Line

READY_MADE = {  # meter, Data Request, LED
    "p1-dongle-pro": (10, 6, 7),
    "p1-dongle-pro-h2o-v2": (4, 6, 7),
    "nrg-dongle-pro": (20, None, 3),
    "ultra-dongle-v2": (18, 17, None),
    "slimmelezer-mini": (20, None, 8),
    "slimmelezer-pro": (20, None, 8),
    "plan-d": (21, 25, None),
}
LEAVE_ALONE = {  # what their makers have wired to other things
    "p1-dongle-pro": {5},
    "p1-dongle-pro-h2o-v2": {3, 10},
    "nrg-dongle-pro": {1, 10, 4, 5, 6, 7, 21},
    "ultra-dongle-v2": {9, 15, 16, 21, *range(10, 15), *range(36, 46)},
    "slimmelezer-mini": set(),
    "slimmelezer-pro": {21, 2, 4, 5, 6, 7, 10},
    "plan-d": set(),
}
NEVER_SPARE = {  # strapping; flash and PSRAM; USB and the console
    "esp32": {0, 2, 5, 12, 15} | {*range(6, 12), 16, 17} | {1, 3},
    "esp32c3": {2, 8, 9} | {*range(11, 18)} | {18, 19, 20, 21},
    "esp32s3": {0, 3, 45, 46} | {*range(26, 38)} | {19, 20, 43, 44},
}


def messages(device):
    return device.get_json("/api/status")["meter"]["messages"]


@pytest.mark.parametrize("name", boards.BOARDS)
def test_no_board_breaks_a_rule(name):
    model = boards.find(name)
    boards.check_pins(model.chip, model.settings())
    assert boards.wiring(model.chip, model.settings()).pins["rx"] == model.rx


@pytest.mark.parametrize("name", boards.BOARDS)
def test_a_board_takes_no_pin_that_has_another_use(name):
    model = boards.BOARDS[name]
    taken = set() if name in ("reference", *NEVER_SPARE) else LEAVE_ALONE[name]
    assert not taken & {model.rx, model.tx, model.request, model.led, model.button}
    assert model.tx not in NEVER_SPARE[model.chip]


@pytest.mark.parametrize("name", LEAVE_ALONE)
def test_the_manual_lists_a_boards_pins(name):
    def numbers(cell):
        spans = re.findall(r"\b(\d+)(?: to (\d+))?\b", cell)
        return {pin for first, last in spans for pin in range(int(first), int(last or first) + 1)}

    [row] = re.findall(rf"^\| `{name}` \|.*", (ROOT / "docs/flash.md").read_text(), re.MULTILINE)
    model, (used, taken) = boards.BOARDS[name], map(numbers, row.split("|")[-3:-1])
    assert used == {model.rx, model.tx, model.request, model.led, model.button} - {None}
    assert taken == LEAVE_ALONE[name]


def test_the_ultras_own_pins_are_not_taken_for_a_modem():
    settings = boards.find("ultra-dongle-v2").settings() | {"modem.apn": "internet"}
    with pytest.raises(UserError, match="GPIO18 is used twice: it is also pins.aux_rx"):
        boards.check_pins("esp32s3", settings)


@pytest.mark.parametrize("name", ["reference", *READY_MADE])
def test_a_board_reads_its_meter_on_its_own_pin_and_on_no_other(dongle, name):
    device = dongle(board=name, speed=100)
    own = device.world.wiring
    assert tuple(map(own.pins.get, ("rx", "request", "led"))) == READY_MADE.get(name, (4, 10, 7))
    device.wait_for(lambda: messages(device))
    assert not device.world.violations
    with device.locked():
        assert [uart.settings["rx"] for uart in device.board.chip.uarts.by_number.values()] == [
            own.pins["rx"]
        ]

    device.stop()
    device.world.wiring = own._replace(pins=own.pins | {"rx": 0})
    device.start().run_for(5)
    assert device.get_json("/api/status")["meter"]["bytes"] == 0


@pytest.mark.parametrize(
    ("chip", "settings", "reason"),
    [
        ("esp32", {"pins.rx": 9}, "pins.rx: GPIO9 is on the flash bus"),
        ("esp32c3", {"pins.led": "GPIO14"}, "GPIO14 is on the flash bus"),
        ("esp32s3", {"pins.rx": 35}, "flash or PSRAM"),
        ("esp32c3", {"pins.rx": 25}, "has no GPIO25"),
        ("esp32", {"pins.rx": 24}, "has no GPIO24"),
        ("esp32c3", {"pins.led": 4}, "used twice: it is also pins.rx"),
        ("esp32", {"pins.request": 36}, "can only be an input"),
        ("esp32", {"pins.rx": 3}, "serial console"),
        ("esp32c3", {"pins.led": 20}, "serial console"),
        ("esp32c3", {"pins.button": 18}, "USB port"),
        ("esp32c3", {"pins.rx": "none"}, "cannot be none"),
        ("esp32c3", {"pins.aux_rx": 3}, "no second UART"),
    ],
)
def test_a_pin_is_refused_with_the_reason(chip, settings, reason):
    with pytest.raises(UserError, match=reason):
        boards.check_pins(chip, settings)


def test_boards_are_found_by_the_name_on_the_box():
    assert boards.find("P1 Dongle Pro") is boards.BOARDS["p1-dongle-pro"]
    assert boards.find("P1 Dongle Pro H2O V2") is boards.BOARDS["p1-dongle-pro-h2o-v2"]
    for name, answer in (
        ("SlimmeLezer", "is an ESP8266"),
        ("plan-e", "did you mean plan-d"),
        ("Ultra Dongle", "only ultra-dongle-v2 is known"),
    ):
        with pytest.raises(UserError, match=answer):
            boards.find(name)


def test_the_page_refuses_a_pin_and_a_good_one_takes_effect(dongle):
    device = dongle(chip="esp32c3", speed=100)
    refusal = device.request("PUT", "/api/settings", {"pins.rx": 12}, password=True)
    assert refusal.status == 400 and "GPIO12 is on the flash bus" in refusal.text
    device.world.wiring = boards.wiring("esp32c3", {"pins.rx": 3})
    assert device.request("PUT", "/api/settings", {"pins.rx": "IO3"}, password=True).status == 200
    device.wait_for_log("the pins were changed")
    device.wait_for(lambda: messages(device))


def test_pins_from_another_chips_file_give_way_to_the_usual_ones(dongle):
    device = dongle(chip="esp32c3", speed=100, start=False)
    values = {"pins.rx": 25, "pins.led": 13}
    device.write_file("/data/settings.json", json.dumps({"version": 1, "values": values}).encode())
    device.start().wait_for(lambda: messages(device))
    assert "using the chip's usual pins" in device.log and not device.resets


def test_an_active_low_led_is_mostly_dark_and_the_button_keeps_the_pins(dongle):
    device = dongle(board="p1-dongle-pro", speed=100)
    device.wait_for(lambda: messages(device))
    lit = []
    with device.locked() as world:
        for step in range(100):
            world.clock.after(3 + step / 50, lambda: lit.append(world.led))
    device.wait_for(lambda: len(lit) == 100)
    assert 0 < sum(lit) < 25
    device.press_button(7)
    device.wait_for_log("[portal] open")
    values = json.loads(device.read_files()["/data/settings.json"])["values"]
    assert values["pins.rx"] == 10 and "wifi.ssid" not in values


@pytest.mark.parametrize("muted", [True, False], ids=["ours", "with the console listening"])
def test_a_meter_on_gpio20_is_not_ctrl_c_even_without_help_from_boot_py(dongle, muted):
    """An update leaves the old boot.py, which knows nothing of pins."""
    device = dongle(board="slimmelezer-mini", meter=None, line=Line(115200), speed=100, start=False)
    device.write_file("/boot.py", b"import sys; sys.path.insert(0, '/a')")
    device.start().wait_for_log("joined as")
    if not muted:
        device.evaluate("__import__('machine').mem32.__setitem__(0x6000000C, 1)")
    device.feed(b"\x03")
    if muted:
        device.wait_for(lambda: device.get_json("/api/status")["meter"]["bytes"] == 1)
        assert "KeyboardInterrupt" not in device.log
    else:
        device.wait_for_log("KeyboardInterrupt")


def test_boot_py_stops_the_console_listening_before_the_firmware_is_imported(dongle):
    device = dongle(chip="esp32c3", main="print('started')", start=False)
    device.write_file("/boot.py", (ROOT / "boot.py").read_bytes())
    device.write_file("/data/settings.json", b'{"version": 1, "values": {"pins.rx": 20}}')
    device.start().wait_for_log("started")
    assert not device.board.chip.uarts.console_hears(20)
