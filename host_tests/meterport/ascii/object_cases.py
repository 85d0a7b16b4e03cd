"""Clocks, texts, M-Bus devices, histories, and the list of all objects."""

from host_tests.meterport.ascii.telegrams import CLOCK, DSMR22, Run, members, read, same, telegram
from meterport.objects import to_json
from meterport.timestamps import Zone


def test_the_flag_settles_the_repeated_hour():
    summer, winter = read("0-0:1.0.0(261025023000S)"), read("0-0:1.0.0(261025023000W)")
    same((summer.utc_offset, winter.utc_offset, winter.time - summer.time), (7200, 3600, 3600))
    for zone, offset in (("WET", "+01:00"), ("EET", "+03:00"), ("UTC", "+00:00"), ("-03:30", "-03:30")):
        same(
            members("0-0:1.0.0(260701120000S)", zone=Zone(zone))["timestamp"], "2026-07-01T12:00:00" + offset
        )


def test_clocks_in_other_forms():
    for lines in (
        ["0-0:1.0.0(20240111 09:35:00)"],
        ["0-0:1.0.0(2024-01-11T09:35:00)"],
        ["0-0:1.0.0(240111093500)"],
        ["1-0:0.9.1(093500)", "1-0:0.9.2(240111)"],
        ["0.9.2(2024-01-11)", "0.9.1(09:35:00)"],
    ):
        same(members(*lines), {"timestamp": "2024-01-11T09:35:00+01:00"})
    same(members("0-0:1.0.0(670701235959)"), {"timestamp": "2067-07-01T23:59:59+02:00"})
    same(members("0-0:1.0.0(280229000000W)"), {"timestamp": "2028-02-29T00:00:00+01:00"})


def test_an_unusable_clock_gives_way_to_network_time():
    for clock in (
        "000101010000W 700101010000W 123412341234W 260229000000W 260101240000W 260101006000W 2601010000W "
        "99999999999999 19990101000000 999999999999999999 260101000000X 260101"
    ).split() + [""]:
        same(read("0-0:1.0.0(%s)" % clock).time, None)
    same(read("1-0:0.9.2(11.01.24)", "1-0:0.9.1(093500)").time, None)
    reading = read("0-0:1.0.0(000101010000W)")
    reading.set_time(836222400)
    same(
        reading.to_json(),
        '{"protocol":"dsmr","timestamp":"2026-07-01T14:00:00+02:00","time_source":"network"}',
    )


def test_meter_ids():
    for lines, meter_id in (
        (["0-0:96.1.1(4B38452020)"], "K8E"),
        (["0-0:96.1.1(serial)"], "serial"),
        (["0-0:96.1.1(0123456789ABCDEF)"], "0123456789ABCDEF"),
        (["0-0:96.1.1(2020)", "0-0:42.0.0(534147)"], "SAG"),
        (["1-0:0.0.0(53634877)"], "53634877"),
        (["0-0:96.1.1(303030303030)", "0-0:96.1.0(30000042)"], "30000042"),
        (["0-0:96.1.1(303030303030)"], None),
        (["0-0:96.1.1(0)"], None),
        (["0-0:96.1.1(0000000000)", "0-0:42.0.0(534147)"], "SAG"),
        (["0-1:96.1.1(4731)"], None),
    ):
        same(read(*lines).meter_id, meter_id)
    run = Run(*[telegram("0-0:96.1.1(%s)" % sent) for sent in ("4531", "4532", "453233", "")])
    same([text[18:] for text in run.texts], [',"meter_id":"%s"}' % id for id in ("E1", "E2", "E23")] + ["}"])


def test_text_messages():
    same(
        members("0-0:96.13.0(225C0A41)", "0-0:96.13.1(3132)"),
        {"text_message": '"\\\nA', "message_code": "12"},
    )
    reading = read("0-0:96.13.0(E282ACF09F9880)")
    assert reading.encode().endswith(b'"text_message":"\\u20ac\\ud83d\\ude00"}')
    same(members("0-0:96.13.0(" + "41" * 1024 + ")"), {"text_message": "A" * 1024})
    same(members("0-0:96.13.0(pay 1/2 now!)"), {"text_message": "pay 1/2 now!"})
    for filler in (b"\xff" * 1024, b"FF" * 1024):
        same(members(b"0-0:96.13.0(" + filler + b")", "1-0:14.7.0(50*Hz)"), {"frequency_hz": 50})


def test_a_text_beyond_the_standards_length_costs_only_itself():
    run = Run(telegram("0-0:96.13.0(" + "41" * 1025 + ")", "1-0:14.7.0(50*Hz)"))
    same((run.texts, run.decoder.odd_objects), (['{"protocol":"dsmr","frequency_hz":50}'], 1))
    same(len(run.reading.objects()["0-0:96.13.0"]["value"]), 1025)


def test_a_text_that_changes_is_read_again():
    texts = ("ab", "ba", "b", "bb", "b@", "aa", "ab")
    run = Run(*[telegram("0-0:96.13.0(%s!)" % text) for text in texts])
    same(run.texts, ['{"protocol":"dsmr","text_message":"%s!"}' % text for text in texts])


def test_an_earlier_period_is_no_odd_tariff_and_an_empty_history_has_no_entry():
    reading = read("1-0:1.8.1(2*kWh)", "1-0:1.8.1&01(1*kWh)", "0-0:98.1.0(0)(1-0:1.6.0)(1-0:1.6.0)()")
    same((reading.get("energy_import_kwh"), reading.objects()["0-0:98.1.0"]["value"]), (2, []))


def device(channel, kind, value, time="260115120000W", name="4731"):
    lines = ("0-%d:24.1.0(%03d)" % (channel, kind), "0-%d:96.1.0(%s)" % (channel, name))
    return lines + ("0-%d:24.2.1(%s)(%s)" % (channel, time, value),)


def test_channels_map_by_device_type():
    lines = device(1, 7, "1*m3") + device(2, 3, "2*m3") + device(3, 4, "3*GJ") + device(4, 2, "4*kWh")
    reading = read(CLOCK, "0-2:24.4.0(1)", *lines)
    found = {name: reading.get(name) for name in reading.names()}
    same(found, {"water_m3": 1, "gas_m3": 2, "heat_gj": 3, "slave_kwh": 4, "gas_valve_state": 1})
    same(read(*device(3, 10, "2500*MJ")).text("cold_gj"), "2.5")
    for kind in (0, 8, 255):
        same(members(*device(1, kind, "1*m3")), {})
    same(members(*device(1, 3, "1*kWh")), {})
    found = members("0-4:24.1.0(003)", "0-4:96.1.1(4732)", "0-4:24.2.3(5*m3)(260701000000S)")
    same(found, {"gas_m3": 5, "gas_meter_id": "G2", "gas_timestamp": "2026-07-01T00:00:00+02:00"})


def test_an_unpaired_gas_meter_gives_no_value():
    for time, value in (
        ("632525252525W", "00000.000"),
        ("632525252525W", "00000.000*m3"),
        ("700101010000W", "00000.000*m3"),
        ("000101010000W", "00000.000*m3"),
        ("270115120000W", "00012.000*m3"),
        ("260115120000W", "00012.000"),
    ):
        run = Run(telegram(CLOCK, "1-0:14.7.0(50*Hz)", *device(1, 3, value, time)))
        same((run.reading.names(), run.decoder.odd_objects), (["frequency_hz"], 1))
        assert "gas" not in run.texts[0]
    same(read("0-0:1.0.0(000103010000W)", *device(1, 3, "12*m3", "000103000000W")).get("gas_m3"), 12)


def test_the_live_gas_meter_beats_a_dead_one():
    for dead in (
        ("0*m3", "700101010000W"),
        ("0*m3",),
        ("9*m3", "260115120000W", ""),
        ("9*m3", "260115120000W", "0000"),
        ("9*m3", "250301120000W"),
    ):
        for live, other in ((1, 2), (2, 1)):
            reading = read(CLOCK, *(device(other, 3, *dead) + device(live, 3, "5*m3", name="4735")))
            same((reading.get("gas_m3"), reading.text("gas_meter_id")), (5, "G5"))
    same(
        read(*(device(1, 3, "1*m3", "260114235500W") + device(2, 3, "2*m3", "260115000000W"))).get("gas_m3"),
        1,
    )


def test_dsmr22_gas_on_the_next_line():
    reading = read(*DSMR22)
    same((reading.text("gas_m3"), reading.text("gas_timestamp")), ("124.477", "2012-05-17T02:00:00+02:00"))


def test_peaks():
    found = members("1-0:1.6.0(260109134500W)(02.589*kW)", "1-0:2.6.0(000000000000S)(00.000*kW)")
    same(found.pop("peak_demand_import_timestamp"), "2026-01-09T13:45:00+01:00")
    same(found, {"peak_demand_import_w": 2589, "peak_demand_export_w": 0})


def test_thirteen_months_of_peaks():
    entries = "(250801000000S)(632525252525W)(00.000*kW)" + "(251101000000W)(251016130000S)(04.927*kW)" * 12
    history = members("0-0:98.1.0(13)(1-0:1.6.0)(1-0:1.6.0)" + entries)["peak_demand_history"]
    same(history[0], {"period_end": "2025-08-01T00:00:00+02:00", "peak_demand_import_w": 0})
    times = {"period_end": "2025-11-01T00:00:00+01:00", "timestamp": "2025-10-16T13:00:00+02:00"}
    same(history[1:], [dict(times, peak_demand_import_w=4927)] * 12)


def test_histories_in_general_form():
    found = members(
        "1-0:98.1.0(1)(0-0:0.1.0)(1-0.1.6.0)(1-0.1.6.0)(1-0:2.6.0)(1-0:2.6.0)"
        "(251101000000W)(12)(000000000000S)(00.552*kW)(251005134500S)(00.220*kW)",
        "0-0:98.1.1(2)(1-0:1.8.0)(1-0:77.7.7)(1-0:5.8.0)",
        "(250601000000S)(10*kWh)(1)(4*kvarh)(x)(x)(x)(x)(250401000000S)(cut short)",
    )
    peaks = {"period_end": "2025-11-01T00:00:00+01:00", "billing_resets": 12, "peak_demand_import_w": 552}
    peaks.update(peak_demand_export_timestamp="2025-10-05T13:45:00+02:00", peak_demand_export_w=220)
    energy = {
        "period_end": "2025-06-01T00:00:00+02:00",
        "energy_import_kwh": 10,
        "reactive_energy_q1_kvarh": 4,
    }
    same(found, {"peak_demand_history": [peaks], "energy_history": [energy, {}]})
    same(members("1-0:99.97.0(0)(0-0:96.7.19)"), {"power_failure_log": []})
    same(
        members("1-0:99.97.0(1)(0-0:96.7.19)(000101000001W)(4294967295*s)")["power_failure_log"][0],
        {"duration_s": 4294967295},
    )
    for unnamed in ("(12)", "()", "(230701000000S)(40.777*kWh)(3.564*kW)"):
        same(members("0-0:98.1.0" + unnamed), {})


def test_every_object_is_listed_as_sent():
    for line, listed in (
        ("1-0:1.8.1(016384.006*kWh)", '{"value":16384.006,"unit":"kWh"}'),
        ("1-0:16.24.0(-00.024*kW)", '{"value":-0.024,"unit":"kW"}'),
        ("9-9:9.9.9(0012)", '{"value":12}'),
        ("1-0:0.2.8(1EA43311)", '{"value":"1EA43311"}'),
        ("0-0:96.1.2(353431)", '{"value":"541"}'),
        ("0-0:96.99.0()", '{"value":null}'),
        ("C.1.0(x)", '{"value":"x"}'),
        (CLOCK, '{"value":"2026-01-15T12:00:05+01:00"}'),
        ("0-2:24.2.1(632525252525W)(00000.000)", '{"value":0.000}'),
        ("1-0:1.6.0(260109134500W)(2*kW)", '{"value":2,"unit":"kW","timestamp":"2026-01-09T13:45:00+01:00"}'),
        ("1-1:31.4.0(100*A)(-063*A)", '{"value":[{"value":100,"unit":"A"},{"value":-63,"unit":"A"}]}'),
        (
            "1-0:99.1.0(1)(1-0:1.29.0)(000101000001W)(7*Wh)",
            '{"value":[{"timestamp":null,"values":[{"value":7,"unit":"Wh"}]}],"columns":["1-0:1.29.0"]}',
        ),
    ):
        objects = read(line).objects()
        same(list(objects), [line.split("(")[0]])
        same(sorted(to_json(list(objects.values())[0])), sorted(listed))  # MicroPython's dicts have no order
