"""Reading, the field table and the calendar."""

from host_tests.meterport.ascii.telegrams import DSMR5, Run, read, same, telegram
from host_tests.meterport.dlms import wire
from meterport import Decoder
from meterport.fields import TABLE, describe, find_meaning
from meterport.obis import parse_code
from meterport.reading import Reading
from meterport.timestamps import Zone, to_date, to_seconds


def test_get_scales_and_rounds():
    reading = read("1-0:1.8.0(20705.9935*kWh)", "1-0:1.7.0(-2.5*W)")
    found = [reading.get("energy_import_kwh", decimals) for decimals in (-2, 0, 3, 4, 10)]
    same(found, [207, 20706, 20705994, 207059935, 207059935000000])
    same(reading.get("power_w"), -3)


def test_a_fraction_keeps_its_leading_zeros_and_loses_its_trailing_ones():
    for text in "0.000000001 0.05 0.0005 1.001 7.1234 10.100000001 999.999999999 20 -0.07 -3.5".split():
        reading = read("1-0:1.7.0(%s*W)" % (text + ("00" if "." in text else ".00")))
        same(reading.text("power_import_w"), text)
        assert ('"power_import_w":%s}' % text) in reading.to_json()


def test_unknown_is_absent():
    reading = read(*DSMR5)
    for name in ("water_m3", "", "power", "power_w_", "power_l4_w", "power_l0_w", "power_t1_w", "mbus_m3"):
        same((reading.get(name), reading.text(name)), (None, None))
    same((reading.get("gas_meter_id"), reading.get("energy_import_t99999999999_kwh")), (None, None))


def test_a_dropped_field_is_back_with_the_next_message():
    run = Run(telegram(*DSMR5))
    reading, layout = run.reading, run.reading.layout()
    reading.drop("gas_m3")
    assert "gas_m3" not in reading.names() and "gas_m3" not in reading.to_json()
    assert reading.get("gas_m3") is None and reading.layout() != layout
    run.decoder.feed(telegram(*DSMR5))
    same((reading.get("gas_m3", 3), reading.layout()), (2785123, layout))


def test_nothing_is_left_from_the_message_before():
    same(
        Run(telegram(*DSMR5), telegram("0-0:96.7.9(1)")).texts[1],
        '{"protocol":"dsmr","long_power_failures":1}',
    )


def test_every_line_of_the_table_is_found_by_its_code_and_fits_in_a_piece():
    reading = Reading(Zone())
    for line in b"".join([lines for _, lines in TABLE]).decode().split("\n"):
        words = line.split()
        is_published = len(words) > 1 and words[-1] != "-" and not line.startswith("_")
        if is_published and describe(words[0])[1] in ("counter", "gauge", "count"):
            a, b, c, d, e, f = parse_code(words[-1].encode())
            codes = [(c, e)] + [(c + 20 * n, e) for n in (1, 2, 3) if "phases" in words]
            codes += [(c, n) for n in range(1, 17) if "tariffs" in words]
            names = [find_meaning(bytes((a, b, c, d, e, f)))[0] for c, e in codes]
            same((names[0], len(set(names))), (words[0], len(codes)))
            for name in names:
                same(describe(name), describe(words[0]))
                reading.set(name, 1 - 10**27, 9)
    same(reading.encode().count(b":-999999999999999999.999999999"), len(reading.names()))
    assert len(reading.names()) > 150 and max(map(len, reading.pieces())) < 600


def test_a_number_can_be_set_until_the_next_message():
    run = Run(telegram(*DSMR5))
    reading, layout = run.reading, run.reading.layout()
    reading.set("power_w", -7)
    reading.set("energy_import_estimate_kwh", 20706001, 3)
    assert b',"energy_import_estimate_kwh":20706.001,"power_w":-7,' in reading.encode()
    assert reading.layout() != layout
    run.decoder.feed(telegram(*DSMR5))
    same((run.texts[1], reading.layout()), (run.texts[0], layout))
    for name in ("made_up_w", "text_message", "water_timestamp"):
        try:
            reading.set(name, 1)
        except ValueError:
            continue
        raise AssertionError(name)


def test_an_overruled_clock_keeps_the_meters_own_time():
    reading = read("0-0:1.0.0(260115120005W)")
    for seconds in (836222399, 836222400):
        reading.set_time(seconds)
    same(
        reading.to_json(),
        '{"protocol":"dsmr","timestamp":"2026-07-01T14:00:00+02:00","time_source":"network",'
        '"meter_timestamp":"2026-01-15T12:00:05+01:00"}',
    )


def test_describe():
    for name, expected in (
        ("energy_import_t2_kwh", ("kWh", "counter")),
        ("gas_m3", ("m3", "counter")),
        ("apparent_power_import_l3_va", ("VA", "gauge")),
        ("power_factor_l1", ("", "gauge")),
        ("current_thd_l1_pct", ("%", "gauge")),
        ("voltage_sags_l1", ("", "count")),
        ("tariff", ("", "state")),
        ("gas_timestamp", ("", "time")),
        ("made_up_w", ("W", "")),
    ):
        same(describe(name), expected)


def test_merged_lists():
    decoder = Decoder(lambda reading: None, merge=True)
    reading = decoder.reading

    def message(*objects):
        registers = [wire.register(code, wire.u32(value), 0, unit) for code, value, unit in objects]
        decoder.feed(wire.hdlc(wire.push(wire.group(*registers))))
        return reading.get("power_w"), reading.get("energy_import_kwh"), reading.partial

    same(message(("1.7.0", 0, wire.W), ("2.7.0", 50, wire.W), ("1.8.1", 7000, wire.WH)), (-50, 7, False))
    same(message(("1.7.0", 0, wire.W)), (-50, 7, True))
    same(message(("1.7.0", 20, wire.W)), (20, 7, True))
    same(message(("1.8.1", 8000, wire.WH))[1:], (8, False))


def test_zones():
    cet = Zone()
    for change, before, after in (((2026, 3, 29), 3600, 7200), ((2026, 10, 25), 7200, 3600)):
        moment = to_seconds(*change + (1, 0, 0))
        same((cet.offset(moment - 1), cet.offset(moment)), (before, after))
    same(to_date(to_seconds(2099, 12, 31, 23, 59, 59)), (2099, 12, 31, 23, 59, 59))
    for text in ("Europe/Oslo", "", "+2", "+15:00", "+01:60", "+0a:00"):
        try:
            Zone(text)
        except ValueError:
            continue
        raise AssertionError(text)


def test_pieces_part_only_before_a_member_or_an_entry():
    peaks = "0-0:98.1.0(13)(1-0:1.6.0)(1-0:1.6.0)" + "(250801000000S)(250701101500S)(04.927*kW)" * 13
    numbers = [line for line in DSMR5 if "96.13.0" not in line and "99.97.0" not in line]
    for history in (peaks, "0-0:98.1.0(250801000000S)(1*kWh)"):  # the second writes nothing
        for length in range(0, 450, 37):
            pieces = read(history, "0-0:96.13.0(%s)" % ("x" * length), *numbers).pieces()
            assert len(pieces) > 1 and max(map(len, pieces)) < 600 + length
            for count in range(1, len(pieces)):
                before = b"".join(pieces[:count])
                same((pieces[count][:1], before.count(b"{") - before.count(b"}")), (b",", 1))
