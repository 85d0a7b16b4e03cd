"""The register map: SunSpec's common model 1, and model 213, a three-phase meter in float32."""

import struct

from micropython import const

from firmware import VERSION
from firmware.outputs.grid import PHASES, current, measured, phase_powers

if False:  # types only
    from firmware.hub import Hub
    from meterport.reading import Reading

_MAX_REGISTERS = const(125)
_READ_HOLDING = const(3)
_READ_INPUT = const(4)

_ILLEGAL_FUNCTION = const(1)
_ILLEGAL_ADDRESS = const(2)
_ILLEGAL_VALUE = const(3)
_DEVICE_FAILURE = const(4)

_FIRST = const(40000)
_END = const(40198)
_VALUES = const(40072)
_EVENTS = const(40194)
_LIVE = const(50_000)  # a phase with fewer millivolts is not connected

# Model 213's points in order. A name with %s is four: the total and the phases. Without a name,
# and after the last one, points are unknown. A pair of names is the first less the second.
_POINTS = """current%s_a voltage%s_v - - - - frequency_hz power%s_w
apparent_power_import%s_va,apparent_power_export%s_va reactive_power_import%s_var,reactive_power_export%s_var
power_factor%s energy_export%s_kwh energy_import%s_kwh"""


def answer(hub: "Hub", request: bytes) -> bytes:
    """From one Modbus PDU to another."""
    function = request[0]
    first, count = struct.unpack(">HH", request[1:]) if len(request) == 5 else (0, 0)
    reading = hub.steering_reading()
    if function not in (_READ_HOLDING, _READ_INPUT):
        refusal = _ILLEGAL_FUNCTION
    elif not 0 < count <= _MAX_REGISTERS:
        refusal = _ILLEGAL_VALUE
    elif first < _FIRST or first + count > _END:
        refusal = _ILLEGAL_ADDRESS
    elif not reading and first + count > _VALUES and first < _EVENTS:
        refusal = _DEVICE_FAILURE
    else:
        return bytes((function, 2 * count)) + _read(hub.id, reading, first, count)
    return bytes((function | 0x80, refusal))


def _read(serial: str, reading: "Reading | None", first: int, count: int) -> bytearray:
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
                    ">f", image, 2 * (address - _FIRST), value if "kwh" in point else value / 1000
                )
            address += 2
    return image[2 * (first - _FIRST) : 2 * (first - _FIRST + count)]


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
