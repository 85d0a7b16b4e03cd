"""The register map: SunSpec's common model 1, and model 213, a three-phase meter in float32."""

import struct

from micropython import const

from firmware import VERSION
from firmware.outputs.grid import PHASES, current, measured, phase_powers

if False:  # types only
    from meterport.reading import Reading

FIRST = const(40000)
END = const(40198)
_VALUES = const(40072)
_EVENTS = const(40194)
_LIVE = const(50_000)  # a phase with fewer millivolts is not connected

# Model 213's points in order. A name with %s is four: the total and the phases. Without a name,
# and after the last one, points are unknown. A pair of names is the first less the second.
_POINTS = """current%s_a voltage%s_v - - - - frequency_hz power%s_w
apparent_power_import%s_va,apparent_power_export%s_va reactive_power_import%s_var,reactive_power_export%s_var
power_factor%s energy_export%s_kwh energy_import%s_kwh"""


def has_values(first: int, count: int) -> bool:
    return first + count > _VALUES and first < _EVENTS


def read(serial: str, reading: "Reading | None", first: int, count: int) -> bytearray:
    # Manufacturer, model, options, version, serial number, address, padding; then model 213's head.
    image = bytearray(
        struct.pack(
            ">4sHH32s32s16s16s32sHHHH",
            *(b"SunS", 1, 66, b"p1dongle", b"p1dongle", b"", VERSION.encode(), serial.encode()),
            *(1, 0x8000, 213, 124),
        )
    )
    image += b"\x7f\xc0\0\0" * ((_EVENTS - _VALUES) // 2)  # NaN, which is SunSpec's "unknown"
    image += b"\0\0\0\0\xff\xff\0\0"  # no events, and no further model
    address = _VALUES
    for point in _POINTS.split() if reading else ():
        for phase in ("",) + PHASES if "%" in point else ("",):
            value = _value(reading, point, phase) if reading and first - 2 < address < first + count else None
            if value is not None:  # a thousandth of a kWh is the Wh that SunSpec wants
                struct.pack_into(
                    ">f", image, 2 * (address - FIRST), value if "kwh" in point else value / 1000
                )
            address += 2
    return image[2 * (first - FIRST) : 2 * (first - FIRST + count)]


def _value(reading: "Reading", point: str, phase: str) -> "int | None":
    """In thousandths."""
    if "%" not in point:
        return reading.get(point, 3)
    if "," in point:
        imported, exported = [measured(reading, name, phase) for name in point.split(",")]
        return None if imported is None else imported - (exported or 0)
    if point == "power%s_w" and phase and measured(reading, point, phase) is not None:
        powers = phase_powers(reading)
        return powers[PHASES.index(phase)] if powers else None
    if not phase and point in ("current%s_a", "voltage%s_v"):  # the phases' sum, and the live ones' mean
        values = [_value(reading, point, phase) for phase in PHASES]
        known = [value for value in values if value is not None]
        live = [value for value in known if value >= _LIVE] or known
        if known:
            return sum(live) // len(live) if point == "voltage%s_v" else sum(known)
    return current(reading, phase) if point == "current%s_a" else measured(reading, point, phase)
