"""Wiring pictures for a development board and the add-ons, with GPIO numbers from the firmware's pin map."""

from board import parts as p
from board.circuit import part, resistor
from board.drawing import Block, Box, Sheet
from board.figures import from_firmware
from board.parts import Kind, Part

PINS = from_firmware("hardware/pins", "PINS")
CHIPS = {"esp32": "ESP32", "esp32s3": "S3", "esp32c3": "C3"}


def gpio(role: str) -> str:
    """A pin's name on every chip that has it, such as "GPIO 32 (ESP32) / 18 (S3)"."""
    numbers = [f"{PINS[chip][role]} ({name})" for chip, name in CHIPS.items() if role in PINS[chip]]
    return "GPIO " + " / ".join(numbers)


def module(nets: dict[str, str]) -> Part:
    """Something bought ready-made, known only by its terminals."""
    return Part(Kind("", "", "", "", "box", dict.fromkeys(nets, "PASSIVE")), nets, "")


def development_board(x: float, rows: str) -> Box:
    return Box(x, 0, rows, width=9)


def quick_build() -> str:
    parts = {
        "P1 port": part(p.RJ12, "5V 5V GND - DATA GND", ""),
        "R1": resistor("1k", "3V3 DATA", ""),
        "R2": resistor("2.2k", "DATA RX", ""),
        "Development board on USB power": module({"3V3": "3V3", gpio("rx"): "RX", "GND": "GND"}),
    }
    places: dict = {
        "P1 port": Box(0, 0, right="5V,REQUEST,NC,DATA,,DGND,PGND"),
        "R1": (7.5, 0, "down"),
        "R2": (9.5, -3, "right"),
        "Development board on USB power": development_board(13, f"3V3,,,{gpio('rx')},,,GND"),
    }
    title = "Quickest build. Never connect the meter's 5 V (pin 1) to the board."
    return picture(title, parts, places, {"5V": 0, "3V3": 0, "DATA": -3, "RX": -3, "GND": -6})


def han() -> str:
    parts = {
        "HAN port RJ45": module({"pin 1": "BUS_A", "pin 2": "BUS_B"}),
        "Isolated M-Bus slave (TSS721)": module(
            {"M-Bus A": "BUS_A", "M-Bus B": "BUS_B", "VCC": "3V3", "data out": "RX", "GND": "GND"}
        ),
        "Development board on USB power": module({"3V3": "3V3", gpio("rx"): "RX", "GND": "GND"}),
    }
    boxes = [
        Box(0, 0, right="pin 1,,pin 2", width=3.5),
        Box(6, 0, "M-Bus A,,M-Bus B", "VCC,data out,GND", 6),
        development_board(15, f"3V3,{gpio('rx')},GND"),
    ]
    title = "HAN. The bus carries 24 to 36 V: never wire it to the board or to Ethernet."
    rails = {"BUS_A": 0, "BUS_B": -2, "3V3": 0, "RX": -1, "GND": -2}
    return picture(title, parts, dict(zip(parts, boxes, strict=True)), rails)


def s1() -> str:
    receiver = {"A": "BUS_P", "B": "BUS_M", "VCC": "3V3", "RO": "AUX_RX"}
    parts = {
        "S1 port RJ12": module({"pin 5": "BUS_P", "pin 4": "BUS_M", "pin 3": "GND"}),
        "R1": resistor("120", "BUS_P BUS_M", ""),
        "MAX3485 (3.3 V)": module(receiver | dict.fromkeys(["GND", "/RE", "DE", "DI"], "GND")),
        "ESP32 or S3 on USB power": module({"3V3": "3V3", gpio("aux_rx"): "AUX_RX", "GND": "GND"}),
    }
    places: dict = {
        "S1 port RJ12": Box(0, 0, right="pin 5,,pin 4,pin 3", width=3.5),
        "R1": (6, 0, "down"),
        "MAX3485 (3.3 V)": Box(8.5, 0, "A,,B,GND,/RE,DE", "VCC,RO,,,,DI"),
        "ESP32 or S3 on USB power": development_board(16, f"3V3,{gpio('aux_rx')},,GND"),
    }
    title = "S1. Use a 3.3 V receiver, and never plug it into the P1 socket."
    return picture(title, parts, places, {"BUS_P": 0, "BUS_M": -2, "3V3": 0, "AUX_RX": -1})


def modem() -> str:
    parts = {
        "Own supply, 2 A": module({"+": "SUPPLY", "-": "RETURN"}),
        "Modem board with 3.3 V UART": module(
            {"VIN": "SUPPLY", "0 V": "RETURN", "TXD": "AUX_RX", "RXD": "AUX_TX", "GND": "GND"}
        ),
        "ESP32 or S3 on USB power": module(
            {gpio("aux_rx"): "AUX_RX", gpio("aux_tx"): "AUX_TX", "GND": "GND"}
        ),
    }
    boxes = [
        Box(0, 0, right="+,,-", width=3.5),
        Box(6, 0, "VIN,,0 V", "TXD,RXD,GND", 6),
        development_board(15, f"{gpio('aux_rx')},{gpio('aux_tx')},GND"),
    ]
    title = "Modem. Never power it from the meter or from the board's 3V3."
    rails = {"SUPPLY": 0, "RETURN": -2, "AUX_RX": 0, "AUX_TX": -1, "GND": -2}
    return picture(title, parts, dict(zip(parts, boxes, strict=True)), rails)


def picture(title: str, parts: dict[str, Part], places: dict, rails: dict) -> str:
    return Sheet(parts, [Block(title, (0, 0), places, rails)]).svg()


PICTURES = {"wiring-p1": quick_build, "wiring-han": han, "wiring-s1": s1, "wiring-modem": modem}
