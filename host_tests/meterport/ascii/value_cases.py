"""Numbers, units, totals and ratios."""

from host_tests.meterport.ascii.telegrams import DSMR5, Random, Run, members, read, same, telegram


def test_a_dsmr5_telegram_as_json():
    same(
        read(*DSMR5).to_json(),
        '{"protocol":"dsmr","meter_id":"E0000000000000042","timestamp":"2026-01-15T12:00:05+01:00",'
        '"energy_import_kwh":20705.993,"energy_import_t1_kwh":16384.006,"energy_import_t2_kwh":4321.987,'
        '"energy_export_kwh":69.12,"energy_export_t1_kwh":60.02,"energy_export_t2_kwh":9.1,'
        '"power_w":1005,"power_l1_w":-335,"power_import_w":1005,"power_import_l1_w":0,"power_export_w":0,'
        '"power_export_l1_w":335,"voltage_l1_v":230.1,"current_l1_a":2,"tariff":1,"power_failures":4,'
        '"voltage_sags_l2":2,"gas_timestamp":"2026-01-15T12:00:00+01:00","gas_m3":2785.123,'
        '"power_failure_log":[{"timestamp":"2025-07-08T15:24:15+02:00","duration_s":240}],'
        '"gas_meter_id":"G0007","dsmr_version":"50"}',
    )


def test_the_order_of_lines_does_not_matter():
    same(read(*reversed(DSMR5)).to_json(), read(*DSMR5).to_json())


def test_any_width_any_decimals_and_any_unit():
    for value, kwh in (
        ("00032549.5061662*kWh", "32549.5061662"),
        ("16384.001*kWh", "16384.001"),
        ("2147483.649*kWh", "2147483.649"),
        ("4294967297*Wh", "4294967.297"),
        ("999999999999999999.999999999*kWh", "999999999999999999.999999999"),
        ("1000000000.000000001*kWh", "1000000000.000000001"),
        ("00000000000000000000000000012*kWh", "12"),
        ("0.1234567891234*kWh", "0.123456789"),
        ("5*Wh", "0.005"),
        ("1.5*MWh", "1500"),
        ("1.5*mwh", "1500"),
        ("1500*mWh", "0.0015"),
        ("2*GWh", "2000000"),
        ("7.*KWH", "7"),
        (" +.5 kwh", "0.5"),
        ("-0.000*kWh", "0"),
        ("-12.5*kWh", "-12.5"),
    ):
        same(read("1-0:1.8.0(%s)" % value).text("energy_import_kwh"), kwh)
    same(members("1-0:3.8.0(12*kVArh)"), {"reactive_energy_import_kvarh": 12})
    same(members("1-0:31.7.0(2000*mA)", "1-0:32.7.0(11*kV)"), {"current_l1_a": 2, "voltage_l1_v": 11000})
    same(members("1-0:14.7.0(50000*mHz)"), {"frequency_hz": 50})
    same(members("1-0:31.7.124(4*%)", "1-0:53.7.0(-1.000)"), {"current_thd_l1_pct": 4, "power_factor_l2": -1})


def test_an_odd_value_costs_that_object_alone():
    for value in ("", "*kWh", ".*kWh", "12", "12*kW", "12*xWh", "1x2*kWh", "1.2.3*kWh", "1*kilowatthour"):
        run = Run(telegram("1-0:1.8.0(%s)" % value, "1-0:1.8.0(" + "9" * 19 + "*kWh)", "1-0:14.7.0(50*Hz)"))
        same((run.reading.names(), run.decoder.odd_objects), (["frequency_hz"], 2))
    for line in ("1-0:1.8.0(12*kWh", "1-0:1.8.0", "1-0:1.8.0(", "(", ")", "1-0:1.8.999(1*W)", "1-0:1.8(1)"):
        same(members(line, "1-0:14.7.0(50*Hz)"), {"frequency_hz": 50})


def test_sixteen_tariffs_add_up():
    reading = read(*["1-0:2.8.%d(999999999.999*kWh)" % tariff for tariff in range(1, 17)])
    same(reading.text("energy_export_kwh"), "15999999999.984")
    same(reading.get("energy_export_t16_kwh", 3), 999999999999)
    for sent, tariff in (("0002", 2), ("000C", 12), ("0010", 16), ("0016", 16), ("", None), ("x", None)):
        same(read("0-0:96.14.0(%s)" % sent).get("tariff"), tariff)
    same(read("0-0:96.14.0(FFFFFFFFFF)").get("tariff"), None)


def test_no_total_when_a_tariff_is_unreadable():
    for second in ("1-0:1.8.2(12?4*kWh)", "1-0:1.8.2()", "1-0:1.8.?(2*kWh)", "1-0:1.8.17(2*kWh)"):
        same(members("1-0:1.8.1(1*kWh)", second), {"energy_import_t1_kwh": 1})
    same(members("1-0:1.8.2(2*kWh)"), {"energy_import_t2_kwh": 2})
    huge = "9" * 18
    assert "energy_import_kwh" not in members("1-0:1.8.1(%s*kWh)" % huge, "1-0:1.8.2(%s*kWh)" % huge)


def test_the_meters_own_total_wins():
    same(members("1-0:1.8.1(1*kWh)", "1-0:1.8.0(7*kWh)")["energy_import_kwh"], 7)


def test_net_power():
    same(read("1-0:1.7.0(0.25*W)", "1-0:2.7.0(2*kW)").text("power_w"), "-1999.75")
    same(read("1-0:1.7.0(-0.5*kW)").get("power_w"), -500)
    same(read("1-0:16.7.0(-3*W)", "1-0:1.7.0(0*W)", "1-0:56.7.0(4*W)").names()[:2], ["power_w", "power_l2_w"])
    same(read("1-0:1.7.0(1*kW)", "1-0:2.7.0(?*kW)").get("power_w"), None)
    phases = ("1-0:21.7.0(1*W)", "1-0:41.7.0(2*W)", "1-0:61.7.0(0*W)", "1-0:62.7.0(9*W)")
    same(read(*phases).get("power_w"), -6)
    same(read(*phases[:2]).get("power_w"), None)


def test_sums_and_ratios_agree_with_integers():
    random = Random(1)

    def number():
        digits = "".join(random.choice("00999912345") for _ in range(1 + random.below(21)))
        return int(random.choice("+-") + digits)

    def decimal(value):
        return "%s%d.%09d" % ("-" if value < 0 else "", abs(value) // 10**9, abs(value) % 10**9)

    for _ in range(60):
        one, other, ct, vt = number(), number(), 1 + random.below(1000), 1 + random.below(300)
        lines = ("1-0:1.7.0(%s*W)" % decimal(one), "1-0:2.7.0(%s*W)" % decimal(other))
        same(read(*lines, ct_ratio=ct, vt_ratio=vt).get("power_w", 9), (one - other) * ct * vt)


def test_ratios_give_primary_values():
    found = members(
        "1-0:1.8.1(2*kWh)",
        "1-0:31.7.0(3*A)",
        "1-0:32.7.0(110*V)",
        "1-0:14.7.0(50*Hz)",
        "1-0:32.32.0(5)",
        "0-0:17.0.0(999.9*kW)",
        "0-0:98.1.0(1)(1-0:1.6.0)(1-0:1.6.0)(260101000000W)(000000000000S)(00.002*kW)",
        "0-1:24.2.1(7*m3)",
        "0-2:24.2.1(8*kWh)",
        ct_ratio=40,
        vt_ratio=100,
    )
    same(found.pop("peak_demand_history")[0]["peak_demand_import_w"], 8000)
    primary = {"energy_import_kwh": 8000, "energy_import_t1_kwh": 8000, "current_l1_a": 120}
    untouched = {"frequency_hz": 50, "voltage_sags_l1": 5, "gas_m3": 7, "slave_kwh": 8}
    same(found, dict(primary, voltage_l1_v=11000, **untouched))


def test_the_largest_ratios():
    largest = {"ct_ratio": 1000000, "vt_ratio": 1000000}
    reading = read("1-0:1.8.0(999999.999999999*kWh)", "1-0:2.8.0(%s*kWh)" % ("9" * 18), **largest)
    same(reading.names(), ["energy_import_kwh"])
    same(reading.text("energy_import_kwh"), "999999999999999000")
    for ratio in (0, 1000001, 2.5):
        try:
            Run(ct_ratio=ratio)
        except ValueError:
            continue
        raise AssertionError(ratio)


def test_codes_are_normalised():
    for code in (
        "1-0:1.8.0*255",
        "1-0:1.8.0.255",
        "1-1:1.8.0",
        "1-0:1:8.0",
        "1-0.1.8.0",
        "1.8.0",
        "1.8.0*255",
    ):
        reading = read(code + "(5*kWh)")
        same(reading.get("energy_import_kwh"), 5)
        same(list(reading.objects()), ["1-1:1.8.0" if "1-1" in code else "1-0:1.8.0"])
    same(members("1-0:1.8.0 (5*kWh)"), {"energy_import_kwh": 5})
    for other in ("1-0:1.8.0*01", "1-2:1.8.0", "1-16:24.2.1", "1-255:1.8.0", "7-0:1.8.0", "1-0:5.8.1"):
        same(members(other + "(5*kWh)"), {})


def test_a_repeated_code():
    same(read("1-0:1.8.0(1*kWh)", "1-0:1.8.0(2*kWh)", "1-0:1.8.0(?)").get("energy_import_kwh"), 2)
    for lines in (("1-0:1.8.0(1*kWh)", "1-1:1.8.0(2*kWh)"), ("1-1:1.8.0(2*kWh)", "1-0:1.8.0(1*kWh)")):
        same(members(*lines), {"energy_import_kwh": 1})


def test_limiter_and_fuse_of_all_nines_are_off():
    for limiter in ("999.9*kW", "99.999*kW", "0999.00*kW", "999*A"):
        same(members("0-0:17.0.0(%s)" % limiter, "1-0:31.4.0(999.99*A)"), {})
    same(members("0-0:17.0.0(999.8*kW)"), {"limiter_threshold_w": 999800})
    same(members("0-0:17.0.0(069*kVA)"), {"limiter_threshold_va": 69000})
    found = members("0-0:17.0.0(016*A)", "1-1:31.4.0(100*A)(-063*A)", "0-0:96.3.10(2)", "0-1:96.3.10(0)")
    same(found, {"limiter_threshold_a": 16, "fuse_threshold_l1_a": 100, "breaker_state": 2})


def test_reactive_power_and_quadrants():
    found = members(
        "1-0:64.7.0(0.247*kvar)", "1-0:3.7.0(0.2*kvar)", "1-0:7.8.0(14*kvarh)", "1-0:41.8.0(3*kWh)"
    )
    same(found.pop("reactive_power_export_l3_var"), 247)
    same(found, {"reactive_power_import_var": 200, "reactive_energy_q3_kvarh": 14, "energy_import_l2_kwh": 3})
