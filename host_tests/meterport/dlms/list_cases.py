"""What a push's values mean: shapes, makes, scales, clocks and merging."""

from host_tests.meterport.dlms import lists
from host_tests.meterport.dlms import wire as w
from host_tests.meterport.dlms.wire import (
    Run,
    clock,
    group,
    has,
    hdlc,
    one,
    pairs,
    push,
    register,
    string,
    u32,
)


def send(body, address=w.ANY):
    return hdlc(push(body), address)


def test_each_kind_of_list():
    for name, (body, wanted) in lists.LISTS.items():
        run = Run(send(body))
        assert not run.decoder.problem, name
        has(run.readings[0], **wanted)


def test_objects_keep_the_code_that_was_sent():
    objects = Run(send(lists.kamstrup())).objects[0]
    assert objects["1-1:1.8.0"] == {"value": 16384010, "unit": "Wh"}
    assert objects["0-1:1.0.0"] == {"value": "2026-01-15T18:00:05+01:00"}
    assert objects["#1"] == {"value": "Kamstrup_V0001"}
    assert Run(send(group(*lists.KAIFA_1PH))).objects[0]["1-0:1.7.0"] == {"value": 1500, "unit": "W"}


def test_integers_of_every_width_are_exact():
    for value, power, text in (
        (w.u64(2**64 - 1), -3, "18446744073709551.615"),
        (w.i64(-(2**63)), -9, "-9223372036.854775808"),
        (u32(2**32 - 1), 1, "42949672950"),
        (w.i32(-256), 0, "-256"),
        (w.i16(-1), -1, "-0.1"),
        (w.i8(-128), 2, "-12800"),
        (w.u8(200), -11, "0.000000002"),
        (w.u64(2**64 - 1), 0, None),
        (u32(1), 127, None),
        (u32(1), -127, "0"),
        (w.f32(230.1), 0, "230.1"),
        (w.f32(0), 0, "0"),
        (w.f64(-16384.001), 3, "-16384001"),
        (b"\x17\x7f\xc0\0\0", 0, None),
        (w.NULL, 0, None),
    ):
        has(one(send(group(register("1.7.0", value, power, w.W)))), power_w=text)


def test_a_unit_that_does_not_fit_its_code_gives_no_field():
    body = group(
        register("1.8.0", u32(5), 0, w.VOLT),
        register("14.7.0", u32(5001), -2, 44),
        register("0-0:17.0.0", u32(25), 0, w.AMPERE),
    )
    has(one(send(body)), energy_import_kwh=None, frequency_hz="50.01", limiter_threshold_a="25")


def test_a_past_period_is_not_the_present_one():
    run = Run(send(group(register("1.8.0", u32(9), 3, w.WH), register("1.8.0.101", u32(5), 3, w.WH))))
    has(run.readings[0], energy_import_kwh="9")
    assert run.objects[0]["1-0:1.8.0*101"] == {"value": 5000, "unit": "Wh"}


def test_only_plain_quantities_get_an_implied_scale():
    more = [("1-1:13.7.0", w.u16(83)), ("32.32.0", w.u16(4)), ("32.7.124", w.u16(15)), ("14.7.0", w.u16(500))]
    fields = one(send(group(string(b"Kamstrup_V0001"), *pairs(("1-1:0.0.1", u32(1234)), *more))))
    has(
        fields,
        power_factor="0.83",
        voltage_sags_l1="4",
        voltage_thd_l1_pct=None,
        frequency_hz=None,
        meter_id="1234",
    )


def test_an_unknown_make_gives_raw_objects_until_the_user_sets_scales():
    message = send(group(*pairs(*lists.measurements(654, 2301))))
    run = Run(message)
    has(run.readings[0], power_w="1500", current_l1_a=None, voltage_l1_v=None, energy_import_kwh=None)
    assert run.objects[0]["1-0:32.7.0"] == {"value": 2301, "unscaled": True}
    assert "scale" in run.decoder.problem
    run = Run(message, scales="current=0.01, Voltage=0.1,energy=1")
    has(run.readings[0], **lists.FLOWS)
    assert run.decoder.problem is None


def test_the_users_scale_outranks_the_table_but_not_the_meter():
    has(one(send(lists.kamstrup()), scales="current=1"), current_l1_a="654", voltage_l1_v="230")
    has(one(send(lists.LISTS["grouped"][0]), scales="current=1"), current_l1_a="6.54")


def test_bad_scales_and_keys_are_refused():
    for options in (
        {"scales": "current=0.02"},
        {"scales": "gas=1"},
        {"scales": "current"},
        {"key": b"short"},
    ):
        try:
            Run(**options)
        except ValueError:
            continue
        raise AssertionError(options)


def test_length_alone_never_identifies_a_list():
    for values in (
        [string(b"KFM_002")] + lists.KAIFA_3PH[1:],
        lists.ISKRA + lists.KAIFA_3PH[2:] + lists.TOTALS,
        [lists.NAMES[0], string(b"1")] + lists.ISKRA_NOW,
        lists.KAIFA_3PH + [u32(1)],
        [string(clock())] + lists.ENERGIES,
    ):
        run = Run(send(group(*values)))
        assert [name for name in run.readings[0] if name != "protocol"] == []
        assert len(run.objects[0]) == len(values) and "unknown layout" in run.decoder.problem


def test_a_lone_number_is_power_only_from_kaifa():
    has(one(send(group(u32(1500)), w.KAIFA)), power_w="1500")
    has(one(send(group(u32(1500)), w.ISKRA)), power_w=None)
    has(one(hdlc(push(group(u32(1500)), invoke=b"\0\0\0\1"))), power_w=None)


def test_a_make_is_known_by_its_address_or_title_unless_it_names_another():
    flat = push(group(*pairs(*lists.measurements(654, 2301))))
    has(one(hdlc(flat, w.ISKRA)), **lists.FLOWS)
    has(one(hdlc(flat, w.LANDIS)), **lists.FLOWS)
    has(one(w.seal(flat, title=b"ISK\0\0\0\0\1")), meter_id="49534B0000000001", **lists.FLOWS)
    has(one(hdlc(w.seal(flat), w.ISKRA)), voltage_l1_v=None)
    has(one(send(lists.swiss(b"XYZ1030700000001", 654, 2301), w.ISKRA)), voltage_l1_v=None)


def test_the_viennese_list():
    body = group(string(clock()), *[u32(n) for n in (16384001, 2, 3, 4, 1500, 0, 7, 8)])
    fields = one(hdlc(w.seal(push(body), 0x20, b"SMS\0\0\0\0\1")))
    has(fields, energy_import_kwh="16384.001", power_w="1500", reactive_power_export_var="8")


def test_landis_currents_wait_for_evidence_and_outlast_a_load_step():
    name = b"LGZ1030600000001"
    steps = [(0, 0), (654, 1500), (654, 1500), (40, 3000), (654, 1500)]
    run = Run(b"".join([send(lists.swiss(name, amps, 230, watts)) for amps, watts in steps]))
    assert [fields.get("current_l1_a") for fields in run.readings] == [None, "6.54", "6.54", "0.4", "6.54"]


def test_descriptors_may_name_scalers_and_other_attributes():
    body = w.described(
        ("32.7.0", w.u16(2301)),
        ("32.7.0", w.scaler(-1, w.VOLT), 3, 3),
        ("1.6.0", string(clock()), 4, 5),
        ("99.1.0", w.array(group(u32(1), u32(2))), 7),
        ("1.7.0", u32(1500)),
    )
    has(one(send(body) + b"\0"), voltage_l1_v="230.1", power_w="1500", peak_demand_import_w=None)


def test_descriptors_that_do_not_fit_their_values_name_nothing():
    run = Run(send(lists.swiss(b"ISK1030700000001", 654, 2301) + u32(1)))
    has(run.readings[0], power_w=None)
    assert "unknown layout" in run.decoder.problem


def test_an_unknown_type_costs_only_the_rest_of_the_list():
    odd = [string(b"\xff" * 200), b"\4\x09\xff\x80", b"\x19" + clock()]
    body = group(
        *(
            pairs(
                ("0-0:96.13.0", odd[0]), ("0-0:97.97.0", odd[1]), ("0-0:1.0.0", odd[2]), ("1.7.0", u32(1500))
            )
            + [b"\x63"]
        )
    )
    run = Run(send(body))
    has(run.readings[0], power_w="1500", timestamp="2026-01-15T18:00:05+01:00")
    assert run.decoder.odd_objects == 1 and run.decoder.problem


def test_depth_and_items_are_bounded():
    nested = push(b"\2\1" * 900 + register("1.7.0", u32(1500), 0, w.W))
    assert not Run(nested).readings
    has(one(hdlc(nested)), power_w="1500")
    assert len(Run(send(group(*[w.u8(1)] * 900))).objects[0]) == 256


def test_clocks():
    summer, repeated = (2026, 7, 1), (2026, 10, 25)
    for stamp, wanted in (
        (clock(), "2026-01-15T18:00:05+01:00"),
        (clock(summer), "2026-07-01T18:00:05+02:00"),
        (clock(summer, status=255), "2026-07-01T18:00:05+02:00"),
        (clock(summer, deviation=-60), "2026-07-01T18:00:05+01:00"),
        (clock(summer, deviation=-60, status=0x80), "2026-07-01T18:00:05+02:00"),
        (clock(summer, deviation=-180, status=0x80), "2026-07-01T18:00:05+03:00"),
        (clock(deviation=60), "2026-01-15T18:00:05+01:00"),
        (clock(summer, deviation=60), "2026-07-01T18:00:05+01:00"),
        (clock(repeated, (2, 30, 0), deviation=120), "2026-10-25T02:30:00+02:00"),
        (clock(deviation=300), "2026-01-15T18:00:05-05:00"),
        (clock(deviation=0), "2026-01-15T18:00:05+00:00"),
        (clock(repeated, (2, 30, 0), status=0x80), "2026-10-25T02:30:00+02:00"),
        (clock(repeated, (2, 30, 255)), "2026-10-25T02:30:00+01:00"),
        (clock((2026, 2, 30)), None),
        (clock((2000, 1, 1)), None),
        (clock(status=1), None),
        (b"\xff" * 12, None),
    ):
        for header in (b"\x0c" + stamp, string(stamp)):
            has(one(hdlc(push(group(*lists.KAIFA_1PH), header))), timestamp=wanted)
    aidon = group(*pairs(("1-1:0.2.129", string(b"AIDON_V0001")), ("0-0:1.0.0", string(clock(deviation=0)))))
    has(one(send(aidon)), timestamp="2026-01-15T18:00:05+01:00")


def test_merging_keeps_totals_and_identity_across_short_lists():
    short, long, hourly = group(u32(7)), group(*lists.KAIFA_3PH), group(*(lists.KAIFA_3PH + lists.TOTALS))
    data = b"".join([send(body, w.KAIFA) for body in (short, long, hourly, short, long)])
    run = Run(data, merge=True)
    assert [fields.get("energy_import_kwh") for fields in run.readings] == [None, None] + ["16384.001"] * 3
    assert run.partial == [True, True, False, True, True]
    has(run.readings[3], power_w="7", voltage_l1_v="230.1", meter_id="6970631400000001", timestamp=None)
    has(Run(data).readings[3], power_w="7", energy_import_kwh=None, meter_id=None)


def test_merging_forgets_a_meter_that_was_replaced():
    hourly = send(lists.kamstrup())
    other = lists.kamstrup(serial=b"5706567200000002", hourly=False)
    has(
        Run(hourly + send(other), merge=True).readings[1], energy_import_kwh=None, meter_id="5706567200000002"
    )
    has(
        Run(hourly + send(group(u32(7)), w.KAIFA), merge=True).readings[1],
        energy_import_kwh=None,
        meter_id=None,
    )


def test_lists_with_different_kinds_of_id_are_one_meter():
    first = send(lists.swiss(b"ISK1030700000001", 654, 2301))
    second = send(w.described(("0-0:96.1.0", string(b"00000001"), 1), ("52.7.0", w.u16(2299))))
    fields = Run(first + second + first, merge=True).readings[2]
    has(fields, meter_id="00000001", voltage_l2_v="229.9", **lists.FLOWS)


def test_a_list_of_unknown_layout_does_not_hide_the_id_in_the_next():
    run = Run(send(group(*(lists.KAIFA_3PH + [u32(1)]))) + send(group(*lists.KAIFA_3PH)))
    has(run.readings[1], meter_id="6970631400000001")


def test_ratios_apply_once_to_what_is_carried():
    run = Run(send(lists.kamstrup()) + send(lists.kamstrup(hourly=False)), merge=True, ct_ratio=40)
    has(run.readings[1], energy_import_kwh="655360.4", power_w="60000")


def test_a_scaler_and_unit_need_no_structure():
    has(one(send(group(w.code("32.7.0"), w.u16(2301), w.i8(-1), w.enum(w.VOLT)))), voltage_l1_v="230.1")


def test_codes_that_follow_their_values_are_not_given_to_the_next():
    run = Run(send(group(group(u32(1500), w.code("2.7.0")), group(u32(9), w.code("1.7.0")))))
    has(run.readings[0], power_export_w=None)
    assert "unknown layout" in run.decoder.problem


def test_another_attribute_is_an_object_but_no_field():
    run = Run(send(w.described(("1.4.0", u32(800), 5, 3))))
    has(run.readings[0], average_demand_import_w=None)
    assert run.objects[0]["1-0:1.4.0"] == {"value": 800, "unit": "W"}


def test_one_phases_current_does_not_make_a_landis_an_e570():
    body = w.described(("0-0:42.0.0", string(b"LGZ1030600000001"), 1), *lists.measurements(50, 230, 3000))
    has(one(send(body)), power_w="3000", current_l1_a=None)


def test_a_descriptors_attribute_is_never_taken_for_its_value():
    own = group(w.u16(3), w.code("1.7.0"), w.i8(2), u32(1500))
    run = Run(send(w.array(own, own)) + send(group(group(w.descriptor("1.7.0")), u32(1500))))
    assert [fields.get("power_w") for fields in run.readings] == [None, None]
    assert run.objects[0] == {"1-0:1.7.0": {"value": 1500, "unit": "W"}}


def test_gas_and_water_need_a_device_type_and_a_scaler():
    def device(channel, kind, value):
        volume = register("0-%d:24.2.1" % channel, u32(value), -3, 13)
        return [group(w.code("0-%d:24.1.0" % channel), w.u8(kind)), volume]

    devices = device(1, 3, 0) + device(2, 7, 1500) + device(3, 3, 16384001) + device(4, 3, 5)
    has(one(send(w.array(*devices)), ct_ratio=40), water_m3="1.5", gas_m3="16384.001")
    for kind in (6, 21, 22):
        has(one(send(w.array(*device(1, kind, 1500)))), water_m3="1.5")
    has(one(send(w.array(devices[5]))), gas_m3=None)
    has(one(send(w.array(devices[4], group(w.code("0-3:24.2.1"), u32(7))))), gas_m3=None)


def test_a_percentage_is_a_distortion_and_never_a_current():
    body = group(register("0-0:17.0.0", w.u16(80), 0, 56), register("32.7.124", w.u16(25), -1, 56))
    has(one(send(body)), limiter_threshold_a=None, voltage_thd_l1_pct="2.5")
    has(one(send(group(register("31.7.0", w.u16(55), 0, 8)))), current_l1_a=None)


def test_a_code_repeated_without_a_number_keeps_its_value():
    value, time = pairs(("1.6.0", u32(2500))), pairs(("1.6.0", string(clock())))
    run = Run(send(group(*(value + time))) + send(group(*time)), merge=True)
    assert [fields.get("peak_demand_import_w") for fields in run.readings] == ["2500", None]


def test_any_true_boolean_is_one():
    for sent, state in ((0, "0"), (1, "1"), (255, "1")):
        has(one(send(group(*pairs(("0-0:96.3.10", w.boolean(sent)))))), breaker_state=state)


def several(*messages):
    return w.LLC.join(messages)


def test_every_push_in_a_frame_is_read_and_the_frame_is_passed_on_once():
    marks = string(b"\xe6\xe7\0\x0f\0\0\0\0\0\2\1")  # as a value, these bytes part nothing
    pushes = [push(group(register("1.7.0", u32(n), 0, w.W), marks)) for n in (1, 0xE6E700, 3)]
    for messages in pushes, [w.seal(plain) for plain in pushes]:
        for sent in hdlc(several(*messages)), b"".join(w.segments(several(*messages), 41)):
            run = Run(sent)
            assert [fields["power_w"] for fields in run.readings] == ["1", "15132416", "3"], run.errors
    sent = hdlc(several(*pushes))
    assert b"".join(Run(sent).raw) == sent
    damaged = sent[:-2] + bytes((sent[-2] ^ 1,)) + sent[-1:]
    assert [fields["checked"] for fields in Run(damaged, ignore_crc=True).readings] == [False] * 3


def test_a_breakers_control_state_is_its_value_and_a_registers_scaler_is_not():
    state, output = ("0-0:96.3.10", w.enum(2), 70, 3), ("0-0:96.3.10", w.boolean(0), 70, 2)
    for items, wanted in ((state,), "2"), ((state, output), "2"), ((output, state), "2"), ((output,), "0"):
        has(one(send(w.described(*items))), breaker_state=wanted)
    has(one(send(w.described(("0-0:96.3.10", w.enum(2), 3, 3)))), breaker_state=None)


def prague(limiter, register_type, width):
    texts = b"ZPA3HAN00200", b"G000042", b"T2"
    name, serial, tariff = [string(text + bytes(max(width - len(text), 0))) for text in texts]
    powers = [u32(n) for n in (750, 100, 250, 400, 0, 0, 0, 0)]
    states = [w.enum(1), limiter(0)] + [w.enum(0)] * 4
    registers = [register_type(n) for n in (3000, 2000, 1000, 4)]
    return push(group(name, string(clock()), serial, *(states + [tariff] + powers + registers)))


def test_pragues_registers_wait_for_the_users_scale():
    for sent in prague(u32, w.u64, 0), prague(w.u64, u32, 17):
        run = Run(sent)
        has(run.readings[0], meter_id="G000042", power_w="750", tariff="2", energy_import_kwh=None)
        assert "scale" in run.decoder.problem and run.objects[0]["1-0:1.8.0"]["unscaled"]
        has(one(sent, scales="energy=10"), energy_import_kwh="30", energy_import_t2_kwh="10")


def test_slovenias_quarterly_list_is_from_the_same_meter():
    now = send(group(*(lists.ISKRA + lists.ISKRA_NOW)), w.ISKRA)
    quarter = send(group(string(b"00000001"), w.u8(0), u32(6500250), u32(0)), w.ISKRA)
    for fields in Run(now + quarter + now, merge=True).readings[1:]:
        has(fields, meter_id="ISK1030700000001", energy_import_kwh="6500.25", power_w="1500")


def test_a_second_gas_meter_in_a_list():
    def device(channel, value):
        volume = register("0-%d:24.2.1" % channel, u32(value), -3, 13)
        return [group(w.code("0-%d:24.1.0" % channel), w.u8(3)), volume]

    has(one(send(w.array(*(device(2, 500) + device(1, 1500))))), gas_m3="1.5", gas_2_m3="0.5")
