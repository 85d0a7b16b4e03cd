"""Every named field, under its kind and in the order of the JSON. A new field is one line: name and code.

- The end of a name gives its unit.
- `tariffs` adds the fields `_t1` to `_t16`, which the code's last number counts.
- `phases` adds `_l1` to `_l3`; the code's third number rises by 20 a phase.
- A `fallback` counts only in a message that lacks the field's first code.
- A code of `-` marks a field that is worked out, or that comes from a submeter.
- A name that starts with `_` is never published.

Keep each text under 450 bytes, which is about the longest that a dongle can always load.
"""

from meterport.obis import FALLBACK, HISTORY, PLAIN, PRESENT, SUBMETER, TEXT, THRESHOLD, TIME
from meterport.totals import ANY_TARIFF
from meterport.units import UNITS
from meterport.viper import const, intern

if False:  # types only
    from meterport.obis import Meaning

# fmt: off
TABLE = (
("time", b"""
meter_timestamp -
"""),
("counter", b"""
energy_import_kwh tariffs 1-0:1.8.0
energy_export_kwh tariffs 1-0:2.8.0
reactive_energy_import_kvarh tariffs 1-0:3.8.0
reactive_energy_export_kvarh tariffs 1-0:4.8.0
energy_import_kwh phases 1-0:1.8.0
energy_export_kwh phases 1-0:2.8.0
reactive_energy_import_kvarh phases 1-0:3.8.0
reactive_energy_export_kvarh phases 1-0:4.8.0
"""),
("counter", b"""
reactive_energy_q1_kvarh 1-0:5.8.0
reactive_energy_q2_kvarh 1-0:6.8.0
reactive_energy_q3_kvarh 1-0:7.8.0
reactive_energy_q4_kvarh 1-0:8.8.0
apparent_energy_import_kvah 1-0:9.8.0
apparent_energy_export_kvah 1-0:10.8.0
energy_absolute_kwh 1-0:15.8.0
energy_import_estimate_kwh -
energy_export_estimate_kwh -
"""),
("gauge", b"""
power_w phases 1-0:16.7.0
power_import_w phases 1-0:1.7.0
power_export_w phases 1-0:2.7.0
power_absolute_w 1-0:15.7.0
reactive_power_import_var phases 1-0:3.7.0
reactive_power_export_var phases 1-0:4.7.0
reactive_power_q1_var 1-0:5.7.0
reactive_power_q2_var 1-0:6.7.0
reactive_power_q3_var 1-0:7.7.0
reactive_power_q4_var 1-0:8.7.0
"""),
("gauge", b"""
apparent_power_import_va phases 1-0:9.7.0
apparent_power_export_va phases 1-0:10.7.0
voltage_v phases 1-0:12.7.0
current_a phases 1-0:11.7.0
current_neutral_a 1-0:91.7.0
power_factor phases 1-0:13.7.0
frequency_hz 1-0:14.7.0
voltage_thd_pct phases 1-0:12.7.124
current_thd_pct phases 1-0:11.7.124
"""),
("gauge", b"""
average_demand_import_w 1-0:1.4.0
average_demand_export_w 1-0:2.4.0
peak_demand_import_timestamp -
peak_demand_import_w 1-0:1.6.0
peak_demand_export_timestamp -
peak_demand_export_w 1-0:2.6.0
limiter_threshold_w 0-0:17.0.0
limiter_threshold_va -
limiter_threshold_a -
fuse_threshold_a phases 1-0:11.4.0
"""),
("state", b"""
tariff 0-0:96.14.0
tariff fallback 0-0:96.14.1
breaker_state 0-0:96.3.10
gas_valve_state -
water_valve_state -
"""),
("count", b"""
power_failures 0-0:96.7.21
long_power_failures 0-0:96.7.9
voltage_sags phases 1-0:12.32.0
voltage_swells phases 1-0:12.36.0
billing_resets 0-0:0.1.0
register_restarts -
"""),
("counter", b"""
gas_timestamp -
gas_m3 -
water_timestamp -
water_m3 -
heat_timestamp -
heat_gj -
cold_timestamp -
cold_gj -
slave_timestamp -
slave_kwh -
"""),
# Not last: whoever adds to the JSON copies its last piece, and a history's pieces are long.
("history", b"""
peak_demand_history 0-0:98.1.0
energy_history 0-0:98.1.1
power_failure_log 1-0:99.97.0
"""),
("text", b"""
gas_meter_id -
water_meter_id -
heat_meter_id -
cold_meter_id -
slave_meter_id -
dsmr_version 1-3:0.2.8
emucs_version 0-0:96.1.4
text_message 0-0:96.13.0
message_code 0-0:96.13.1
_equipment 0-0:96.1.1
_serial 0-0:96.1.0
_device 0-0:42.0.0
_address 1-0:0.0.0
_factory 0-0:96.1.255
_date 0-0:0.9.2
_time 0-0:0.9.1
_breaker 0-0:96.50.68
"""),
("time", b"""
_clock 0-0:1.0.0
_clock fallback 0-0:1.1.0
"""),
# What a submeter sends on its channel n. Medium 7 is gas. `submeters` makes fields of these.
("counter", b"""
_type 0-n:24.1.0
_register_m3 0-n:24.2.0
_register_m3 0-n:24.2.1
_preferred_m3 0-n:24.2.3
_register_m3 0-n:24.3.0
_register_m3 7-0:23.1.0
_preferred_m3 7-0:23.2.0
_gauge_m3 0-n:24.2.2
_gauge_m3 0-n:24.2.4
_valve 0-n:24.4.0
_valve 7-0:24.4.0
"""),
("text", b"""
_id 0-n:96.1.0
_second_id 0-n:96.1.1
"""),
)
# fmt: on

UNKNOWN = "", "", PLAIN

MAX_TARIFFS = const(16)
_MAX_SUBMETERS = const(5)  # four channels, and the gas that has a medium of its own
_RANKS_IN_LINE = const(MAX_TARIFFS + 1)
_RANKS_IN_PART = const(100_000)
_GAS = const(7)
_MEDIA = b"gas", b"water", b"heat", b"cold", b"slave"


def describe(name: str) -> "tuple[str, str]":
    """A field's unit and kind: counter, gauge, count, state, time, text or history.

    The unit is "" where there is none, and so is the kind for a name that is not in the table.
    """
    unit, rank = UNITS.get(_ending(name), ""), find_rank(name)
    if rank is None:
        return unit, ""
    return unit, "time" if name.endswith("_timestamp") else TABLE[rank // _RANKS_IN_PART][0]


def find_rank(name: str) -> "int | None":
    """Fields sort by their part of the table, their line, and their phase, tariff or submeter's number."""
    words = name.encode().split(b"_")
    group, number = b"", 0
    for word in words[1:]:
        if word.isdigit() and words[0] in _MEDIA and word == words[1]:
            lowest, highest = 2, _MAX_SUBMETERS
        elif word[1:].isdigit() and word[0] in b"lt":
            group = b"phases " if word.startswith(b"l") else b"tariffs "
            lowest, highest = 1, 3 if word.startswith(b"l") else MAX_TARIFFS
        else:
            continue
        number = int(word.lstrip(b"lt"))
        if lowest <= number <= highest:
            words.remove(word)
        break
    line = b"\n%s %s" % (b"_".join(words), group)
    for part, (_, lines) in enumerate(TABLE):
        if (at := lines.find(line)) >= 0:
            return part * _RANKS_IN_PART + at * _RANKS_IN_LINE + number
    return None


def find_meaning(code: bytes) -> "Meaning":
    """What the table says of this code, as `obis` describes it."""
    medium, channel, c, d, e, period = code
    if period != PRESENT:
        return UNKNOWN
    if medium == _GAS and not channel or medium == 0 and 1 <= channel <= 4:
        return _find_line(
            b" %s:%d.%d.%d\n" % (b"7-0" if medium else b"0-n", c, d, e), SUBMETER + (0 if medium else channel)
        )
    if medium > 1:
        return UNKNOWN
    role, group, variant = PLAIN, b"", b""
    if medium == 1:
        if channel == 1:  # some meters put their totals there
            channel, role = 0, FALLBACK
        if e == 255:  # "not used", which EasyMeter writes for 0
            e = 0
        if 20 < c <= 80:
            phase = (c - 1) // 20
            group, variant = b"phases", b"_l%d" % phase
            c -= 20 * phase
        elif d == 8 and 0 < e <= MAX_TARIFFS:
            group, variant = b"tariffs", b"_t%d" % e
            e = 0
        elif d == 8 and 0 < e < 64 and 1 <= c <= 4:  # a tariff that has no field, so that no sum is whole
            return ANY_TARIFF, "none", PLAIN
    return _find_line(b"-%d:%d.%d.%d\n" % (channel, c, d, e), role, group, variant)


def _find_line(end: bytes, role: int, group: bytes = b"", variant: bytes = b"") -> "Meaning":
    """The line that has this end and this group. `variant` goes into its name, before the unit."""
    for kind, lines in TABLE:
        at = 0
        while (at := lines.find(end, at + 1)) > 0:
            words = lines[lines.rfind(b"\n", 0, at) : at].split()
            if group and group not in words:
                continue
            name = words[0].decode()
            unit = _ending(name)
            split = name.rfind("_") if unit else len(name)
            name = name[:split] + variant.decode() + name[split:]
            if b"fallback" in words:
                role = FALLBACK
            elif role == PLAIN and "threshold" in name:
                role = THRESHOLD
            return intern(name), kind if kind in (TEXT, TIME, HISTORY) else intern(unit), role
    return UNKNOWN


def _ending(name: str) -> str:
    """The unit that ends a name, or ""."""
    ending = name[name.rfind("_") + 1 :]
    return ending if ending in UNITS else ""
