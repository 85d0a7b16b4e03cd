"""A reading as a Shelly Pro 3EM would report it. What the meter does not tell is null.

`divisor` damps the active power; see shelly.py. Numbers are in thousandths until they are written.
"""

import json

import machine

from firmware import VERSION
from firmware.outputs.grid import PHASES, current, measured, phase_powers

if False:  # types only
    from meterport.reading import Reading

    Members = list[tuple[str, int | None]]


def device_info() -> str:
    """What a battery asks once, to see that it has found a Shelly Pro 3EM."""
    mac = machine.unique_id().hex()
    return json.dumps(
        {
            "name": None,
            "id": "shellypro3em-" + mac,
            "mac": mac.upper(),
            "slot": 0,
            "model": "SPEM-003CEBEU",
            "gen": 2,
            "fw_id": "p1dongle-" + VERSION,
            "ver": VERSION,
            "app": "Pro3EM",
            "auth_en": False,
            "auth_domain": None,
            "profile": "triphase",
        }
    )


def phases_source(reading: "Reading") -> str:
    lacking = "the meter sends no power for each phase, so the total is on phase A"
    return "measured" if phase_powers(reading) else lacking


def three_phases(reading: "Reading", divisor: int) -> str:
    powers = phase_powers(reading) or [reading.get("power_w", 3) or 0, 0, 0]
    damped = [_damp(power, divisor) for power in powers]
    members: "Members" = [(letter + "_act_power", power) for letter, power in zip("abc", damped)]
    members.append(("total_act_power", sum(damped)))
    for letter, phase in zip("abc", PHASES):
        members += [(letter + "_" + name, value) for name, value in _phase(reading, phase)]
    members.append(("n_current", reading.get("current_neutral_a", 3)))
    for name in "current", "aprt_power":
        known = [
            value for other, value in members if other[2:] == name and other[0] != "n" and value is not None
        ]
        members.append(("total_" + name, sum(known) if known else None))
    return _object(members, ',"user_calibrated_phase":[]')


def one_phase(reading: "Reading", divisor: int) -> str:
    """The power is that of all phases together."""
    power = _damp(reading.get("power_w", 3) or 0, divisor)
    members: "Members" = [("act_power", power)]
    return _object(members + _phase(reading, PHASES[0]), ',"calibration":"factory"')


def energy(reading: "Reading") -> str:
    """In Wh."""
    members: "Members" = []
    for name, field in ("total_act%s", "energy_import%s_kwh"), ("total_act_ret%s", "energy_export%s_kwh"):
        members.append((name % "", reading.get(field % "", 6)))
        for letter, phase in zip("abc", PHASES):
            members.append((letter + "_" + name % "_energy", reading.get(field % phase, 6)))
    return _object(members)


def _phase(reading: "Reading", phase: str) -> "Members":
    amperes, volts = current(reading, phase), measured(reading, "voltage%s_v", phase)
    watts, factor = measured(reading, "power%s_w", phase), measured(reading, "power_factor%s", phase)
    apparent = None
    if amperes is not None and volts is not None:  # many meters round the current down to whole amperes
        apparent = max(abs(amperes * volts) // 1000, abs(watts or 0))
    if factor is None and apparent and watts:
        factor = 1000 * abs(watts) // apparent
    frequency = reading.get("frequency_hz", 3)
    return [
        ("current", amperes),
        ("voltage", volts),
        ("aprt_power", apparent),
        ("pf", factor),
        ("freq", frequency),
    ]


def _damp(power: int, divisor: int) -> int:
    return power // divisor if power >= 0 else -(-power // divisor)


def _object(members: "Members", more: str = "") -> str:
    return '{%s,"id":0%s}' % (",".join('"%s":%s' % (name, _decimal(value)) for name, value in members), more)


def _decimal(thousandths: "int | None") -> str:
    """Batteries are reported to need a decimal point in every value."""
    if thousandths is None:
        return "null"
    fraction = ("%03d" % (abs(thousandths) % 1000)).rstrip("0") or "0"
    return "%s%d.%s" % ("-" if thousandths < 0 else "", abs(thousandths) // 1000, fraction)
