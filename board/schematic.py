"""Where each part of the circuit goes on the schematic."""

from board.circuit import CIRCUIT
from board.drawing import Block, Box, Sheet

SWITCH_PINS = ("IN,,EN,GND", "OUT,FAULT,,ILIM")

BLOCKS = [
    Block(
        "Meter power: overvoltage cut-off, then the current limiter",
        (0, 0),
        {
            "J1": Box(0, 0, right="5V,REQUEST,DGND,NC,DATA,PGND", width=3.5),
            "C1": (9.5, 0, "down"),
            "R1": (11.5, 0, "down"),
            "U1": Box(14, 0, *SWITCH_PINS),
            "R2": (19.5, -3, "down"),
            "C2": (21.5, 0, "down"),
            "R3": (24.5, 0, "down"),
            "C6": (27, -4, "down"),
            "Q1": (24.5, -3, "down"),
            "U2": Box(29, 0, *SWITCH_PINS),
            "R4": (34.5, -3, "down"),
            "D2": (35.5, 0, "right"),
        },
        {"P1_5V": 0, "CLAMP_EN": -2, "SAFE_5V": 0, "CLAMP_SET": -3, "LIMIT_EN": -2, "LIMIT_SET": -3}
        | {"LIMITED": 0},
    ),
    Block(
        "USB",
        (0, -9.5),
        {
            "J2": Box(0, 0, right="VBUS,CC1,CC2,D+,D-,SBU,GND", width=3.5),
            "R5": (7, -4, "down"),
            "R6": (9.5, -4, "down"),
            "D3": (12, -4, "down"),
            "D4": (14.5, -4, "down"),
            "D5": (17, 0, "down"),
            "R7": (19.5, 0, "down"),
            "C3": (22, 0, "down"),
            "U3": Box(27.5, 0, "IN,EN,,GND", SWITCH_PINS[1]),
            "R8": (33, -3, "down"),
            "D6": (34.5, 0, "right"),
        },
        {"VBUS": 0, "USB_SET": -3, "USB_LIMITED": 0},
    ),
    Block(
        "Reservoir, and a regulator that waits for it",
        (0, -20),
        {
            "C4": (0.5, 0, "down"),
            "R9": (8.5, 0, "down"),
            "R10": (8.5, -5, "down"),
            "R11": (5, -5, "right"),
            "C5": (12.5, -5.4, "down"),
            "C7": (13.5, 0, "down"),
            "U4": Box(16.5, -2, "VDD,MR,CT,SENSE,GND", "RESET"),
            "R13": (22.5, 0, "down"),
            "U5": Box(25, 0, "VIN,,EN,GND", "SW,,FB"),
            "L1": (30.5, 0, "right"),
            "R14": (34.5, 0, "down"),
            "R15": (34.5, -2, "down"),
            "C8": (37, 0, "down"),
        },
        {"RESERVOIR": 0, "SENSE": -5, "DELAY": -4, "CHARGED": -2, "SWITCH": 0, "FEEDBACK": -2},
    ),
    Block(
        "Data",
        (0, -31),
        {
            "R16": (0.5, 0.5, "down"),
            "D7": (0.5, -1.5, "down"),
            "R17": (4, -1.5, "right"),
            "R18": (9, 0.8, "right"),
            "U6": Box(8.5, -1.5, "IN+,,IN-", "OUT,VCC,GND"),
            "R19": (2.5, -5, "right"),
            "R20": (6, -5, "down"),
            "C9": (16, -3.5, "down"),
        },
        {"P1_DATA": -1.5, "DATA_IN": 0.8, "HALF": -5, "RX": 0.8},
    ),
    Block(
        "Data Request",
        (20, -31),
        {
            "D8": (1.5, 0.5, "right"),
            "D9": (4.5, -2.2, "up"),
            "R21": (7.5, 0.5, "down"),
            "Q2": (7.5, -3, "down"),
            "R22": (3, -3.75, "down"),
            "Q3": (11.5, -0.75, "down"),
            "R23": (13.3, -3.75, "right"),
            "D10": (18, -3.75, "down"),
        },
        {"REQUEST_5V": 0.5, "GATE": -1.5, "REQUEST": -3.75, "DRIVE": -3.75, "P1_REQUEST": -3.75},
    ),
    Block(
        "Against a reversed cable",
        (0, -56),
        {"D1": (1, 0, "down"), "Q4": (6, 0, "down"), "R29": (10, 0, "down"), "R30": (13, 0, "down")},
        {},
    ),
    Block(
        "Against a short on Data Request",
        (20, -56),
        {"R12": (2, 0, "down"), "Q6": (6, -3, "down"), "Q5": (11, 0, "down"), "R31": (15, 0, "down")},
        {},
    ),
    Block(
        "Module",
        (0, -42),
        {
            "C10": (0.5, 0, "down"),
            "C11": (2.5, 0, "down"),
            "R24": (5, 0, "down"),
            "C12": (5, -2, "down"),
            "U7": Box(
                9, 0, "3V3,,EN,GND,IO0,IO1,IO3,IO5,IO6,IO20", "IO2,IO8,IO9,IO7,IO4,IO10,IO18,IO19,,IO21", 6
            ),
        },
        {"3V3": 0, "CHIP_EN": -2},
    ),
    Block(
        "Strapping pins, button and LED",
        (20, -42),
        {
            "R25": (1, 0, "down"),
            "R26": (4, 0, "down"),
            "R27": (7, 0, "down"),
            "SW1": (10, -2, "down"),
            "R28": (14, 0, "down"),
            "D11": (14, -2, "down"),
        },
        {"3V3": 0, "BUTTON": -2, "ANODE": -2},
    ),
]


def schematic() -> str:
    return Sheet(CIRCUIT, BLOCKS).svg()
