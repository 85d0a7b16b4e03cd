"""Every named field, under its kind and in the order of the JSON. A new field is one line: name and code.

- The end of a name gives its unit. Where one code has several lines, the unit sent picks the line.
- `tariffs` adds the fields `_t1` to `_t16`, which the code's last number counts.
- `phases` adds `_l1` to `_l3`; the code's third number rises by 20 a phase.
- A code of `-` marks a field that is worked out, or that comes from a submeter.
- A name that starts with `_` is never published.

The lines are text because tuples would take four times the heap. `fields` looks things up in them.
Keep each text under 450 bytes: a small heap that has been in use may have no longer gap.
"""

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
limiter_threshold_va 0-0:17.0.0
limiter_threshold_a 0-0:17.0.0
fuse_threshold_a phases 1-0:11.4.0
"""),
("state", b"""
tariff 0-0:96.14.0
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
"""),
("time", b"""
_clock 0-0:1.0.0
"""),
)
