"""Meters that stray from the standard, and several submeters of a kind."""

from host_tests.meterport.ascii.object_cases import device
from host_tests.meterport.ascii.telegrams import CLOCK, Run, members, read, same, telegram
from meterport.fields import describe


def test_tariffs_may_count_from_eleven():
    found = members("1-0:1.8.11(1*kWh)", "1-0:1.8.12(2*kWh)", "1-0:1.8.13(4*kWh)", "0-0:96.14.1(03)")
    same((found["energy_import_kwh"], found["energy_import_t13_kwh"], found["tariff"]), (7, 4, 3))
    for lines in (("1-0:1.8.12(2*kWh)", "1-0:1.8.13(4*kWh)"), ("1-0:1.8.11(1*kWh)", "1-0:1.8.13(?)")):
        same(read(*lines).get("energy_import_kwh"), None)


def test_a_fallback_never_beats_the_usual_code():
    for usual, other, expected in (
        ("0-0:96.14.0(0002)", "0-0:96.14.1(01)", {"tariff": 2}),
        (CLOCK, "0-0:1.1.0(250101000000W)", {"timestamp": "2026-01-15T12:00:05+01:00"}),
        ("0-0:96.3.10(0)", "0-0:96.50.68(ON)", {"breaker_state": 0}),
    ):
        same((members(usual, other), members(other, usual)), (expected, expected))


def test_hungarys_breaker_counts_only_in_words():
    for sent, state in (("ON", 1), ("OFF", 0), ("off", 0), ("1", None), ("READY", None), ("", None)):
        same(read("0-0:96.50.68(%s)" % sent).get("breaker_state"), state)


def test_power_without_a_sign_is_import_only_if_nothing_was_ever_exported():
    power = "1-0:15.7.0(410*W)"
    same(read(power, "1-0:2.8.1(0*kWh)", "1-0:2.8.2(0*kWh)").get("power_w"), 410)
    for more in ([], ["1-0:2.8.0(0.001*kWh)"], ["1-0:2.8.1(0*kWh)", "1-0:2.8.2(?)"]):
        reading = read(power, *more)
        same((reading.get("power_w"), reading.get("power_absolute_w")), (None, 410))
    same(read(power, "1-0:2.8.0(0*kWh)", "1-0:1.7.0(400*W)").get("power_w"), 400)


def hourly_gas(newest, code="7-0:23.1.0*255"):
    """The hours after the newest are yesterday's."""
    hours = [(10, 24 + hour) if hour <= newest else (9, hour) for hour in range(24)]
    lines = ["%s(%05d.250*m3)(26-02-%02d %02d:00:00)" % (code, m3, day, m3 % 24) for day, m3 in hours]
    return ["1-0:1.8.0*255(008100.250*kWh)", "0-2:96.1.0*255(70000042   )"] + lines + ["7-0:24.4.0*255(1)"]


def test_of_a_days_gas_values_the_latest_counts():
    for code in "7-0:23.1.0*255", "7-0:23.2.0":
        run = Run(*[telegram(*hourly_gas(newest, code), crc=None) for newest in (0, 9, 23)])
        same((len(run.texts), run.errors, run.decoder.odd_objects), (3, [], 0))
        for text, m3, hour in zip(run.texts, (24, 33, 47), (0, 9, 23)):
            assert '"gas_timestamp":"2026-02-10T%02d:00:00+01:00","gas_m3":%d.25' % (hour, m3) in text
        same((run.reading.text("gas_meter_id"), run.reading.get("gas_valve_state")), ("70000042", 1))
    both = hourly_gas(3, "7-0:23.2.0") + hourly_gas(9)[2:-1]
    same(read(*both).text("gas_m3"), "27.25")


def test_without_a_crc_a_damaged_hour_of_gas_shows():
    good = telegram(*hourly_gas(9), crc=None)
    for wrong in b"0003.250", b"00033.2x0", b"00033250":
        same(Run(good, good.replace(b"00033.250", wrong)).decoder.messages, 1)


def readout(*lines):
    sent = telegram("\2" + lines[0], *lines[1:], header="/LGZ5\\2ZMD", crc=None, blank=False) + b"\3"
    check = 0
    for byte in sent[sent.index(b"\2") + 1 :]:
        check ^= byte
    return sent + bytes((check,))


def test_past_periods_may_repeat_and_are_never_the_present():
    lines = ["1.8.1(0410.25*kWh)", "1.8.1*07(0120.50*kWh)"] + ["1.8.1*00(0000.00*kWh)", "1.8.1&00(0*kWh)"] * 3
    for sent in readout(*lines), readout(*lines)[:-2], telegram(*["1-0:" + line for line in lines], crc=None):
        run = Run(sent)
        same((run.errors, run.reading.text("energy_import_kwh")), ([], "410.25"))
        assert run.raw.endswith(b"!\r\n")


def test_a_readouts_check_byte_is_checked_whatever_it_is():
    checks = set()
    for number in range(0x20, 0x7F):
        sent = readout("1.8.0(0410.25*kWh)", "0.0.0(%s)" % chr(number))
        checks.add(sent[-1])
        same(Run(sent[:-1], sent[-1:] + sent).decoder.messages, 2)
        run = Run(sent.replace(b"410", b"510"))
        assert not run.texts and "check byte" in run.errors[0]
    assert checks >= set(b"!/") or checks >= set(b"\r\n\3")


def test_heat_and_cold_may_count_in_watt_hours():
    same(members(*device(1, 4, "050000.001*kWh"))["heat_gj"], 180.0000036)
    same(read(*device(1, 10, "2*MWh")).text("cold_gj"), "7.2")
    same(read(*(device(1, 12, "10*kWh") + ("0-1:24.2.3(70*degC)",))).names(), ["heat_gj"])
    same(read(*device(1, 2, "10*kWh")).names(), ["slave_kwh"])


def test_a_log_without_durations_is_no_log_of_failures():
    reading = read("1-0:99.97.0(1)(0-0:96.11.0)(260112081530W)(6)")
    same((reading.to_json(), list(reading.objects())), ('{"protocol":"dsmr"}', ["1-0:99.97.0"]))


def test_a_version_may_come_in_hex():
    for sent, version in (("3231313230", "21120"), ("50217", "50217"), ("3132", "3132")):
        same(members("0-0:96.1.4(%s)" % sent), {"emucs_version": version})
    same([members("1-3:0.2.8(%s)" % sent) for sent in ("3530", "50")], [{"dsmr_version": "50"}] * 2)


def test_a_missing_unit_is_implied_only_for_a_meter_that_is_known_for_it():
    lines = "1-0:3.7.0(00.120)", "1-0:24.7.0(00.005)", "0-0:17.0.0(27.600)", "1-0:1.7.0(00.800)"
    reading = Run(telegram(*lines, header="/Lux5\\253")).reading
    found = {name: reading.get(name) for name in reading.names()}
    same(found.pop("limiter_threshold_va"), 27600)
    same(found, {"reactive_power_import_var": 120, "reactive_power_export_l1_var": 5})
    same(members(*lines), {})


def test_live_submeters_of_a_kind_follow_by_channel():
    lines = device(4, 7, "4*m3", name="5734") + device(1, 3, "1*m3")
    lines += device(3, 6, "3*m3", "260115110000W", "5733") + device(2, 7, "2*m3", name="5732")
    found = members(CLOCK, "0-3:24.4.0(0)", *lines)
    names = "gas_m3", "water_m3", "water_2_m3", "water_3_m3", "water_2_meter_id", "water_2_valve_state"
    same([found[name] for name in names], [1, 2, 3, 4, "W3", 0])
    same(found["water_2_timestamp"], "2026-01-15T11:00:00+01:00")
    reading = read(*(device(1, 2, "1*kWh") + device(2, 2, "2*kWh")), ct_ratio=40)
    same((reading.get("slave_kwh"), reading.get("slave_2_kwh")), (1, 2))
    for name in "water_2_m3", "gas_4_timestamp", "slave_3_kwh", "heat_2_meter_id", "gas_2_valve_state":
        same(describe(name), describe(name.replace(name[name.find("_") :][:2], "", 1)))
    same([describe(name)[1] for name in ("water_1_m3", "water_9_m3", "power_2_w")], [""] * 3)


def test_a_replaced_submeter_is_no_second_one():
    for dead in (
        ("0*m3",),
        ("0*m3", "632525252525W"),
        ("9*m3", "700101010000W", ""),
        ("9*m3", "250301120000W"),
    ):
        lines = device(1, 7, *dead) + device(2, 7, "5*m3") + device(3, 7, "6*m3")
        reading = read(CLOCK, *lines)
        same({name: reading.get(name) for name in reading.names()}, {"water_m3": 5, "water_2_m3": 6})


def numbers(*lines):
    reading = read(CLOCK, *lines)
    return {name: reading.get(name) for name in reading.names()}


def test_a_submeter_without_an_id_is_live_if_it_counts_and_its_time_is_current():
    lines = device(1, 7, "9*m3", name="") + device(2, 7, "5*m3")
    same(numbers(*lines), {"water_m3": 5, "water_2_m3": 9})


def test_a_submeter_that_misses_a_value_keeps_its_number():
    first, third = device(1, 7, "100*m3"), device(3, 7, "41*m3")
    for missed in ("40*m3", "632525252525W"), ("",), ("4x*m3",):
        same(numbers(*(first + device(2, 7, *missed) + third)), {"water_m3": 100, "water_3_m3": 41})
    same(numbers(*(first + device(2, 3, "") + third)), {"water_m3": 100, "water_2_m3": 41})


def test_a_heat_meter_that_also_sends_its_volume_is_no_water_meter():
    lines = device(1, 4, "2500*kWh") + ("0-1:24.2.0(12*m3)", "0-1:24.2.3(70*degC)")
    same(numbers(*lines), {"heat_gj": 9})


def test_hourly_gas_takes_no_other_mediums_id():
    water = "0-3:24.1.0(007)", "0-3:96.1.0(5733)"
    for others in water, ("0-3:96.1.0(00000000)",):
        same(read(*(hourly_gas(9) + list(others))).text("gas_meter_id"), "70000042")


def test_a_limiter_that_is_off_is_absent_on_channel_1_too():
    same([numbers("1-1:17.0.0(%s*kW)" % kw) for kw in ("999.9", "9.9")], [{}, {"limiter_threshold_w": 9900}])
