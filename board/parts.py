"""The parts that the design orders, with their pins. docs/board.md says which figures were confirmed."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Kind:
    maker: str
    order_code: str
    value: str
    footprint: str  # in KiCad's libraries, or Espressif's
    symbol: str  # a key of drawing.SYMBOLS, or "box"
    pins: dict[str, str]  # name -> "ROLE pad pad ...", where ROLE is a SKiDL pin function


@dataclass(frozen=True)
class Part:
    kind: Kind
    nets: dict[str, str]  # pin name -> net, or OPEN
    purpose: str


OPEN = "(open)"  # unconnected on purpose; a pin that is merely forgotten fails the rule check

ENDS = {"1": "PASSIVE 1", "2": "PASSIVE 2"}
DIODE = {"A": "PASSIVE 2", "K": "PASSIVE 1"}
FET = {"G": "INPUT 1", "S": "PASSIVE 2", "D": "PASSIVE 3"}
SWITCH = {
    "IN": "PWRIN 6",
    "EN": "INPUT 4",
    "GND": "PWRIN 5 7",
    "OUT": "PWROUT 1",
    "FAULT": "OPENCOLL 3",
    "ILIM": "PASSIVE 2",
}
SOT23 = "Package_TO_SOT_SMD:SOT-23"
WSON = "Package_SON:WSON-6-1EP_2x2mm_P0.65mm_EP1x1.6mm"
TI = "Texas Instruments"


def resistor(value: str) -> Kind:
    """A 1 % resistor of a value such as "22" or "11.8k"."""
    code = value.upper() if value.endswith("k") else value + "R"
    if "." in code:
        code = code[:-1].replace(".", code[-1])
    return Kind("Yageo", f"RC0603FR-07{code}L", value, "Resistor_SMD:R_0603_1608Metric", "resistor", ENDS)


def ceramic(order_code: str, value: str) -> Kind:
    return Kind("Samsung", order_code, value, "Capacitor_SMD:C_0805_2012Metric", "capacitor", ENDS)


C_100N = ceramic("CL21B104KBCNNNC", "100n")
C_1U = ceramic("CL21B105KBFNNNE", "1u")
C_10U = ceramic("CL21A106KAYNNNE", "10u")
C_22U = ceramic("CL21A226MAQNNNE", "22u")
CAN = Kind(
    "Nichicon",
    "UHE0J153MHD",
    "15000u",
    "Capacitor_THT:CP_Radial_D18.0mm_P7.50mm",
    "electrolytic",
    {"+": "PASSIVE 1", "-": "PASSIVE 2"},
)
INDUCTOR = Kind("Bourns", "SRN4018-2R2M", "2.2u", "Inductor_SMD:L_Bourns-SRN4018", "inductor", ENDS)
SCHOTTKY = Kind("Nexperia", "PMEG3010EH,115", "PMEG3010", "Diode_SMD:D_SOD-123F", "schottky", DIODE)
SMALL_SCHOTTKY = Kind("Nexperia", "BAT54J,115", "BAT54J", "Diode_SMD:D_SOD-323F", "schottky", DIODE)
SURGE = Kind("Littelfuse", "SMF15CA", "SMF15CA", "Diode_SMD:D_SMF", "tvs", ENDS)
ESD = Kind(TI, "TPD1E10B06DPYR", "ESD", "Diode_SMD:D_0402_1005Metric", "tvs", ENDS)
LED = Kind("Lite-On", "LTST-C191KGKT", "green", "LED_SMD:LED_0603_1608Metric", "led", DIODE)
BUTTON = Kind("Omron", "B3U-1000P", "button", "Button_Switch_SMD:SW_SPST_B3U-1000P", "button", ENDS)
N_FET = Kind("onsemi", "BSS138", "BSS138", SOT23, "n-fet", FET)
P_FET = Kind("Alpha & Omega", "AO3401A", "AO3401A", SOT23, "p-fet", FET)
CLAMP = Kind(TI, "TPS25200DRVR", "TPS25200", WSON, "box", SWITCH)
LIMITER = Kind(TI, "TPS2553DRVR", "TPS2553", WSON, "box", SWITCH)
SUPERVISOR = Kind(
    TI,
    "TPS3808G01DBVR",
    "TPS3808G01",
    SOT23 + "-6",
    "box",
    {
        "VDD": "PWRIN 6",
        "MR": "INPUT 3",
        "CT": "PASSIVE 4",
        "SENSE": "INPUT 5",
        "GND": "PWRIN 2",
        "RESET": "OPENCOLL 1",
    },
)
BUCK = Kind(
    TI,
    "TLV62568DBVR",
    "TLV62568",
    SOT23 + "-5",
    "box",
    {"VIN": "PWRIN 4", "EN": "INPUT 1", "GND": "PWRIN 2", "SW": "PWROUT 3", "FB": "INPUT 5"},
)
COMPARATOR = Kind(
    TI,
    "TLV3201AIDBVR",
    "TLV3201",
    SOT23 + "-5",
    "box",
    {"IN+": "INPUT 3", "IN-": "INPUT 4", "VCC": "PWRIN 5", "GND": "PWRIN 2", "OUT": "OUTPUT 1"},
)
RJ12 = Kind(
    "Amphenol",
    "54601-906WPLF",
    "RJ12",
    "Connector_RJ:RJ12_Amphenol_54601",
    "box",
    {
        "5V": "PWROUT 1",
        "REQUEST": "PASSIVE 2",
        "DGND": "PASSIVE 3",
        "NC": "PASSIVE 4",
        "DATA": "OPENCOLL 5",
        "PGND": "PWROUT 6",
    },
)
USB_C = Kind(
    "HRO",
    "TYPE-C-31-M-12",
    "USB-C",
    "Connector_USB:USB_C_Receptacle_HRO_TYPE-C-31-M-12",
    "box",
    {
        "VBUS": "PASSIVE A4 A9 B4 B9",
        "CC1": "PASSIVE A5",
        "CC2": "PASSIVE B5",
        "D+": "BIDIR A6 B6",
        "D-": "BIDIR A7 B7",
        "SBU": "PASSIVE A8 B8",
        "GND": "PASSIVE A1 A12 B1 B12 S1",
    },
)
GPIO_PADS = {0: 18, 1: 17, 2: 16, 3: 15, 4: 3, 5: 4, 6: 5, 7: 6, 8: 7, 9: 8, 10: 10}
GPIO_PADS |= {18: 13, 19: 14, 20: 11, 21: 12}
MODULE = Kind(
    "Espressif",
    "ESP32-C3-WROOM-02-N4",
    "ESP32-C3-WROOM-02",
    "Espressif:ESP32-C3-WROOM-02",
    "box",
    {"3V3": "PWRIN 1", "EN": "INPUT 2", "GND": "PWRIN 9 19"}
    | {f"IO{gpio}": f"BIDIR {pad}" for gpio, pad in GPIO_PADS.items()},
)
