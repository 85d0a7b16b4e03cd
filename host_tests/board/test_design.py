"""The circuit keeps the electrical rules, the port's limits and the firmware's pin map."""

import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from board import netlist, parts
from board.__main__ import design_files
from board.circuit import CIRCUIT, value
from board.figures import ROOT, from_firmware

PINS = from_firmware("hardware/pins", "PINS")

# From each chip's datasheet: flash and PSRAM, the console and USB, and pins that do not exist or only read.
UNUSABLE = {
    "esp32": {1, 3, *range(6, 12), 16, 17, 20, 24, *range(28, 32), *range(34, 49)},
    "esp32c3": set(range(11, 49)),
    "esp32s3": {19, 20, *range(22, 38), 43, 44},
}
STRAPPING = {"esp32": {0, 2, 5, 12, 15}, "esp32c3": {2, 8, 9}, "esp32s3": {0, 3, 45, 46}}
BOOT_BUTTON = {"esp32": 0, "esp32c3": 9, "esp32s3": 0}


def rewired(ref, **nets):
    changed = {pin: net for pin, net in (CIRCUIT[ref].nets | nets).items() if net is not None}
    return CIRCUIT | {ref: replace(CIRCUIT[ref], nets=changed)}


def fed_by(net, circuit=CIRCUIT):
    """The nets that a supply on `net` can feed. Only a diode is trusted to block."""
    paths = set()
    for part in circuit.values():
        nets = part.nets
        if "A" in nets:
            paths.add((nets["A"], nets["K"]))
        for one, other in (("IN", "OUT"), ("VIN", "SW"), ("D", "S"), ("1", "2")):
            if one in nets and other in nets and part.kind.symbol not in ("capacitor", "tvs"):
                paths |= {(nets[one], nets[other]), (nets[other], nets[one])}
    reached = {net}
    while more := {to for start, to in paths if start in reached} - reached - {"GND"}:
        reached |= more
    return reached


def on_a_fresh_stack(function, *args):
    """SKiDL inspects the whole stack for every part and net, which under pytest takes seconds."""
    with ThreadPoolExecutor() as pool:
        return pool.submit(function, *args).result()


def test_rule_check_passes():
    assert on_a_fresh_stack(netlist.rule_check) == 0


@pytest.mark.parametrize(
    "mistake",
    [rewired("U7", EN=None), rewired("U6", OUT="SWITCH"), rewired("U6", VCC="HALF")],
    ids=["forgotten pin", "two outputs", "no supply"],
)
def test_rule_check_can_fail(mistake):
    assert on_a_fresh_stack(netlist.rule_check, mistake) > 0


def test_committed_files_are_current():
    files = on_a_fresh_stack(design_files)
    stale = [path for path, text in files.items() if (ROOT / path).read_text("utf-8") != text]
    assert not stale, "run: python -m board --write"


def test_netlist_puts_the_firmwares_pins_on_their_nets():
    nets = dict(
        re.findall(r'\(net \(code \d+\) \(name "(\w+)"\)(.*)', (ROOT / "board/p1dongle.net").read_text())
    )
    for role, gpio in PINS["esp32c3"].items():
        node = f'(ref "U7") (pin "{parts.GPIO_PADS[gpio]}")'
        assert [net for net in nets if node in nets[net]] == ([] if role == "tx" else [role.upper()])


@pytest.mark.parametrize("chip", PINS)
def test_pin_map_suits_the_chip(chip):
    pins = PINS[chip]
    assert len(set(pins.values())) == len(pins)
    assert not set(pins.values()) & UNUSABLE[chip]
    assert pins["button"] == BOOT_BUTTON[chip]
    # A meter or modem holding a strapping pin at reset would stop the chip from booting.
    assert not {gpio for role, gpio in pins.items() if role not in ("button", "led")} & STRAPPING[chip]


def test_the_manual_lists_the_pin_map():
    page = (ROOT / "docs/wiring.md").read_text("utf-8")
    for role in PINS["esp32"]:
        numbers = " | ".join(str(PINS[chip].get(role, "none")) for chip in ("esp32", "esp32s3", "esp32c3"))
        assert f"| `{role}` | {numbers} |" in page


def test_strapping_pins_are_pulled_up():
    pulled_up = {part.nets["2"] for ref, part in CIRCUIT.items() if ref[0] == "R" and part.nets["1"] == "3V3"}
    assert {CIRCUIT["U7"].nets[f"IO{gpio}"] for gpio in STRAPPING["esp32c3"]} <= pulled_up


def test_neither_supply_feeds_the_other():
    assert {"RESERVOIR", "P1_REQUEST"} <= fed_by("VBUS") & fed_by("P1_5V")
    assert "P1_5V" not in fed_by("VBUS")
    assert "VBUS" not in fed_by("P1_5V")
    assert "P1_5V" in fed_by("VBUS", rewired("D2", A="RESERVOIR", K="LIMITED"))


def test_data_line_keeps_the_ports_limits():
    assert 3.6 / (value("R16") * 0.99) <= 0.005
    for rail in (3.0, 3.6):
        threshold = rail * value("R20") / (value("R19") + value("R20"))
        feedback = value("R17") / value("R18")
        falling, rising = threshold - (rail - threshold) * feedback, threshold * (1 + feedback)
        assert 1.2 < falling < rising < 0.7 * rail  # a meter's low is at most 1.0 V


@pytest.mark.parametrize(("text", "code"), [("22", "22R"), ("1k", "1K"), ("11.8k", "11K8"), ("133k", "133K")])
def test_resistor_order_codes(text, code):
    assert parts.resistor(text).order_code == f"RC0603FR-07{code}L"
