"""The one source of the design. The netlist, parts list, schematic and simulation all read it."""

from board import parts as p
from board.parts import OPEN, Kind, Part

# Nets that get their power through a passive part, which the rule check cannot follow.
SUPPLIED = ("P1_5V", "VBUS", "RESERVOIR", "3V3")


def part(kind: Kind, nets: str, purpose: str) -> Part:
    """`nets` names a net for each pin, in the order of `kind.pins`; "-" leaves a pin open."""
    names = [OPEN if net == "-" else net for net in nets.split()]
    return Part(kind, dict(zip(kind.pins, names, strict=True)), purpose)


def resistor(value: str, nets: str, purpose: str) -> Part:
    return part(p.resistor(value), nets, purpose)


MODULE_NETS = {
    "3V3": "3V3",
    "EN": "CHIP_EN",
    "GND": "GND",
    "IO2": "STRAP2",
    "IO4": "RX",
    "IO7": "LED",
    "IO8": "STRAP8",
    "IO9": "BUTTON",
    "IO10": "REQUEST",
    "IO18": "USB_DM",
    "IO19": "USB_DP",
}

CIRCUIT = {
    # Power from the meter. Only 1.1 uF sits ahead of the limiter, so the inrush is over in microseconds.
    "J1": part(p.RJ12, "PIN1 P1_REQUEST GND - P1_DATA GND", "P1 port"),
    "D1": part(p.SURGE, "PIN1 GND", "surge and ESD clamp, either way round"),
    "Q4": part(p.P_FET, "POLARITY P1_5V PIN1", "blocks a reversed cable"),
    "R29": resistor("100k", "P1_5V POLARITY", "halves the gate's voltage, for a 15 V fault"),
    "R30": resistor("100k", "POLARITY GND", "halves the gate's voltage, for a 15 V fault"),
    "C1": part(p.C_1U, "P1_5V GND", "input bypass"),
    "R1": resistor("300k", "P1_5V CLAMP_EN", "enable, through the pin's own clamp"),
    "U1": part(p.CLAMP, "P1_5V CLAMP_EN GND SAFE_5V - CLAMP_SET", "overvoltage cut-off"),
    "R2": resistor("150k", "CLAMP_SET GND", "keeps U1's coarse limit above U2's"),
    "C2": part(p.C_100N, "SAFE_5V GND", "limiter bypass"),
    "R3": resistor("100k", "SAFE_5V LIMIT_EN", "enable"),
    "C6": part(p.C_100N, "LIMIT_EN GND", "holds U2 off until the port has got over the inrush"),
    "Q1": part(p.N_FET, "VBUS GND LIMIT_EN", "USB power takes the load off the meter"),
    "U2": part(p.LIMITER, "SAFE_5V LIMIT_EN GND LIMITED - LIMIT_SET", "current limit and soft start"),
    "R4": resistor("133k", "LIMIT_SET GND", "174 to 234 mA"),
    "D2": part(p.SCHOTTKY, "LIMITED RESERVOIR", "nothing flows back into the meter"),
    # Power and data from USB.
    "J2": part(p.USB_C, "VBUS CC1 CC2 USB_DP USB_DM - GND", "power and flashing"),
    "R5": resistor("5.1k", "CC1 GND", "asks for 5 V"),
    "R6": resistor("5.1k", "CC2 GND", "asks for 5 V"),
    "D3": part(p.ESD, "USB_DP GND", "ESD"),
    "D4": part(p.ESD, "USB_DM GND", "ESD"),
    "D5": part(p.ESD, "VBUS GND", "ESD"),
    "R7": resistor("10k", "VBUS GND", "diode leakage must not switch Q1 on"),
    "C3": part(p.C_1U, "VBUS GND", "limiter bypass"),
    "U3": part(p.LIMITER, "VBUS VBUS GND USB_LIMITED - USB_SET", "hides the reservoir from the USB host"),
    "R8": resistor("66.5k", "USB_SET GND", "351 to 449 mA"),
    "D6": part(p.SCHOTTKY, "USB_LIMITED RESERVOIR", "nothing flows back into USB"),
    # The reservoir, and a regulator that stays off until it is charged.
    "C4": part(p.CAN, "RESERVOIR GND", "reservoir"),
    "R9": resistor("100k", "RESERVOIR SENSE", "on at 4.0 V"),
    "R10": resistor("11.8k", "SENSE GND", "on at 4.0 V"),
    "R11": resistor("255k", "3V3 SENSE", "off at 2.9 V"),
    "C5": part(p.C_100N, "DELAY GND", "a delay of 0.57 s, in which a port that has folded back recovers"),
    "U4": part(p.SUPERVISOR, "RESERVOIR RESERVOIR DELAY SENSE GND CHARGED", "waits for the reservoir"),
    "R13": resistor("100k", "RESERVOIR CHARGED", "pull-up"),
    "C7": part(p.C_10U, "RESERVOIR GND", "regulator input"),
    "U5": part(p.BUCK, "RESERVOIR CHARGED GND SWITCH FEEDBACK", "3.3 V regulator"),
    "L1": part(p.INDUCTOR, "SWITCH 3V3", "regulator inductor"),
    "R14": resistor("453k", "3V3 FEEDBACK", "3.32 V"),
    "R15": resistor("100k", "FEEDBACK GND", "3.32 V"),
    "C8": part(p.C_22U, "3V3 GND", "regulator output"),
    # Data. A meter's low may be 1.0 V, and the chip promises a low only below 0.8 V: hence the comparator.
    "D7": part(p.ESD, "P1_DATA GND", "ESD"),
    "R16": resistor("1k", "3V3 P1_DATA", "data pull-up"),
    "R17": resistor("10k", "P1_DATA DATA_IN", "tolerates a meter that drives 5 V"),
    "R18": resistor("100k", "DATA_IN RX", "hysteresis"),
    "R19": resistor("10k", "3V3 HALF", "threshold"),
    "R20": resistor("10k", "HALF GND", "threshold"),
    "U6": part(p.COMPARATOR, "DATA_IN HALF 3V3 GND RX", "data receiver"),
    "C9": part(p.C_100N, "3V3 GND", "comparator bypass"),
    # Data Request, fed from ahead of the limiter because the reservoir dips below 4 V.
    "D8": part(p.SMALL_SCHOTTKY, "SAFE_5V REQUEST_5V", "request from the meter's 5 V"),
    "D9": part(p.SMALL_SCHOTTKY, "VBUS REQUEST_5V", "or from USB, for meters without 5 V"),
    "R21": resistor("100k", "REQUEST_5V GATE", "keeps Q3 off"),
    "Q2": part(p.N_FET, "REQUEST GND GATE", "level shift"),
    "R22": resistor("100k", "REQUEST GND", "released while the pin is an input"),
    "Q3": part(p.P_FET, "GATE REQUEST_5V DRIVE", "high or high impedance, never low"),
    "R23": resistor("470", "DRIVE P1_REQUEST", "all that feeds a short: 11 mA at most"),
    "Q6": part(p.N_FET, "P1_REQUEST GND BYPASS_GATE", "conducts unless the line is shorted"),
    "R12": resistor("100k", "DRIVE BYPASS_GATE", "keeps Q5 off"),
    "Q5": part(p.P_FET, "BYPASS_GATE DRIVE BYPASS", "bridges R23, so that the line reaches 4 V"),
    "R31": resistor("22", "BYPASS P1_REQUEST", "softens a discharge"),
    "D10": part(p.ESD, "P1_REQUEST GND", "ESD"),
    # The module.
    "U7": Part(p.MODULE, dict.fromkeys(p.MODULE.pins, OPEN) | MODULE_NETS, "processor and radio"),
    "C10": part(p.C_10U, "3V3 GND", "module bypass"),
    "C11": part(p.C_100N, "3V3 GND", "module bypass"),
    "R24": resistor("10k", "3V3 CHIP_EN", "reset delay"),
    "C12": part(p.C_1U, "CHIP_EN GND", "reset delay"),
    "R25": resistor("10k", "3V3 STRAP2", "strapping pin"),
    "R26": resistor("10k", "3V3 STRAP8", "strapping pin"),
    "R27": resistor("10k", "3V3 BUTTON", "strapping pin"),
    "SW1": part(p.BUTTON, "BUTTON GND", "button; held at power-on it starts the boot loader"),
    "R28": resistor("1k", "LED ANODE", "LED current"),
    "D11": part(p.LED, "ANODE GND", "status"),
}


def value(ref: str) -> float:
    """A resistor's ohms or a capacitor's farads."""
    text = CIRCUIT[ref].kind.value
    return float(text.replace("k", "e3").replace("u", "e-6").replace("n", "e-9"))


def capacitance(net: str) -> float:
    """The nominal farads between a net and ground."""
    return sum(
        value(ref)
        for ref, each in CIRCUIT.items()
        if ref.startswith("C") and set(each.nets.values()) == {net, "GND"}
    )
