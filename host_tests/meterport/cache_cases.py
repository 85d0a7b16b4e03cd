"""Seeded properties: a reading is the same with the cache and without it, whatever came before."""

from host_tests.meterport.ascii.telegrams import DSMR5, DSMR22, Random, Run, same, telegram
from host_tests.meterport.dlms import lists
from host_tests.meterport.dlms import wire as w
from meterport import Decoder
from meterport.timestamps import Zone

MORE_LINES = (
    "0-0:96.1.4(50217)",
    "1-0:0.9.1(093500)",
    "1-0:0.9.2(260115)",
    "0-0:1.0.0(000101010000W)",
    "0-0:1.0.0(250601000000S)",
    "1-0:1.6.0(260109134500W)(02.589*kW)",
    "0-0:98.1.0(1)(1-0:1.6.0)(1-0:1.6.0)(251101000000W)(251016130000S)(04.927*kW)",
    "0-0:17.0.0(999.9*kW)",
    "1-1:31.4.0(100*A)(-063*A)",
    "1-1:1.8.1(000002.000*kWh)",
    "1-0:15.8.0(030000.000*kWh)",
    "1-0:3.7.0(00.120)",
    "0-0:96.50.68(ON)",
    "0-2:24.1.0(003)",
    "0-2:96.1.0(4732)",
    "0-2:24.2.1(260115110000W)(00012.000*m3)",
    "7-0:23.1.0(02498.250*m3)(26-01-15 09:00:00)",
    "0-0:98.1.0(",
    ")",
    "",
)
SCRAPS = ("-", "", "0", "9", "7", "1", ".", "(", ")", "*", "k", "S", " ", "\r\n", "\r\n(")
HEADERS = ("/TST5", "/Lux5", "/FLU5")


def outcomes(messages, has_cache, **options):
    """All that a user sees of each message."""
    seen = []

    def take(reading):
        seen.append((reading.to_json(), decoder.problem, decoder.odd_objects, reading.partial))
        if not has_cache:
            sources.append(reading.source)

    decoder, sources = Decoder(take, on_error=seen.append, **options), []
    for message in messages:
        decoder.feed(message)
        decoder.idle()
        while sources:
            sources.pop().clear_cache()
            decoder.mapper.clear_cache()
    return seen


def assert_the_cache_does_not_show(messages, **options):
    """Gives how many different outcomes there were."""
    warm, cold = outcomes(messages, True, **options), outcomes(messages, False, **options)
    same(len(warm), len(cold))
    for one, other in zip(warm, cold):
        same(one, other)
    return len({outcome[0] for outcome in warm})


def edited(lines, random):
    lines, at = lines[:], random.below(len(lines))
    choice = random.below(10)
    if choice == 0 and len(lines) > 3:
        del lines[at]
    elif choice <= 2:
        lines.insert(at, random.choice(MORE_LINES + DSMR22))
    else:  # mostly in the value
        line = lines[at]
        start = line.find("(") + 1 if choice > 3 else 0
        cut = start + random.below(len(line) - start + 1)
        lines[at] = line[:cut] + random.choice(SCRAPS) + line[cut + random.below(2) :]
    return lines


def test_no_telegram_reads_otherwise_for_those_before_it():
    for seed in range(6):
        random, messages = Random(seed), []
        lines, header = list(DSMR5), HEADERS[0]
        for _ in range(40):
            changed = lines
            for _ in range(random.below(4)):
                changed = edited(changed, random)
            lines = changed if random.below(3) else lines  # some changes come and go
            header = header if random.below(15) else random.choice(HEADERS)
            messages.append(telegram(*changed, header=header))
        options = {"ct_ratio": 40} if seed % 2 else {}
        assert assert_the_cache_does_not_show(messages, **options) > 10
        same(Run(*messages, **options).texts[::4], [Run(one, **options).texts[0] for one in messages[::4]])


def with_other_bytes(push, random):
    """Most bytes of a list are values, so this mostly keeps its layout."""
    push = bytearray(push)
    for _ in range(random.below(3)):
        push[len(push) - 1 - random.below(len(push) - 1)] = random.choice(
            (0, 1, 9, 48, 255, random.below(256))
        )
    return bytes(push)


def test_no_push_reads_otherwise_for_those_before_it():
    bodies = [body for body, _ in lists.LISTS.values()] + [w.group(w.u32(1500))]
    for seed, body in enumerate(bodies):
        random, messages = Random(seed), []
        address = random.choice((w.ANY, w.ISKRA, w.LANDIS))
        for _ in range(40):
            push = w.push(body if random.below(6) else random.choice(bodies), b"\x0c" + w.clock())
            messages.append(w.hdlc(with_other_bytes(push, random), address))
        assert assert_the_cache_does_not_show(messages, merge=bool(seed % 2)) > 5


def test_a_total_below_its_tariffs_is_refused_after_a_good_list_too():
    def energies(total):
        numbers = [w.u32(n) for n in (total, 16384000, 1, 9, 4, 5, 6, 7)]
        return w.hdlc(w.push(w.group(*(lists.ISKRA + [w.enum(1), w.string(b"\0\2")] + numbers))))

    run = w.Run(energies(16384001) + energies(230) + energies(16384002))
    same([fields.get("energy_import_kwh") for fields in run.readings], ["16384.001", None, "16384.002"])
    same(run.readings[1], w.Run(energies(230)).readings[0])


def test_a_new_zone_reaches_the_lines_that_have_not_changed():
    message, seen = telegram(*(DSMR5 + MORE_LINES[5:7])), []
    decoder = Decoder(lambda reading: seen.append(reading.to_json()))
    decoder.feed(message)
    decoder.set_zone(Zone("EET"))
    decoder.feed(message + message)
    same(seen[1:], Run(message, zone=Zone("EET")).texts * 2)
    assert "+01:00" in seen[0] and "+01:00" not in seen[1]
