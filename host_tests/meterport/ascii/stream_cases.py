"""Framing and checksums, with seeded properties over splits, damage and noise."""

from host_tests.meterport.ascii.telegrams import DSMR5, DSMR22, NORDIC, Random, Run, checksum, same, telegram

GOOD = telegram(*DSMR5)
OLD = telegram(*DSMR22, header="/OLD5 2.2", crc=None)
GOOD_JSON = Run(GOOD).texts[0]
OLD_JSON = Run(OLD).texts[0]


def test_headers_are_free_text():
    for header in ("/ADN9 6534", "/KAM5", "/LG E660 Fluvius 3N400V", "/ABC5/2 x/y", "/", "/X(1)", "/HI!"):
        for blank in (True, False):
            sent = telegram(*NORDIC, header=header, blank=blank)
            run = Run(sent, sent)
            same((len(run.texts), run.errors, run.raw), (2, [], sent))


def test_a_short_crc_and_what_follows_it():
    sent = next(t for t in (telegram("0-0:96.7.9(%d)" % n) for n in range(999)) if t[-7:-5] == b"!0")
    short = sent[:-6] + sent[-5:-2]
    for after in (b"\r\n", b"\0", b"\r\n\0junk(1)!\r\n", b""):
        run = Run(short + after, short.replace(short[-3:], short[-3:].lower()) + after)
        same((len(run.texts), run.errors), (2, []))


def test_x25_unless_the_meter_is_known_for_the_usual_crc():
    holley = telegram(*NORDIC, crc="x25")
    same(checksum(b"123456789", "x25"), 0x906E)
    same(len(Run(holley, holley).texts), 2)
    same(len(Run(telegram(*NORDIC), holley).texts), 1)
    same(len(Run(holley, telegram(*NORDIC, crc=None)).texts), 1)


def test_an_odd_line_passes_as_x25_only_from_a_meter_known_for_it():
    odd = NORDIC + ("1-0:2.8.0(?)",)
    same(Run(telegram(*odd, crc="x25")).texts, [])
    same(len(Run(telegram(*odd, crc="x25", header="/HLY5")).texts), 1)
    same(len(Run(telegram(*NORDIC, crc="x25"), telegram(*odd, crc="x25")).texts), 2)


def test_who_may_go_without_a_crc():
    same(Run(GOOD, OLD, OLD.replace(b"\r", b"")).texts, [GOOD_JSON, OLD_JSON, OLD_JSON])
    same(len(Run(telegram(*NORDIC, crc=None)).texts), 1)
    for sent in (
        [telegram(*DSMR5, crc=None)],
        [telegram("0-0:96.1.4(50217)", *NORDIC, crc=None)],
        [telegram(*NORDIC), telegram(*NORDIC, crc=None)],
    ):
        run = Run(*sent)
        same((len(run.texts), run.decoder.crc_errors), (len(sent) - 1, 1))
        assert "lacks its CRC" in run.decoder.problem


def test_a_telegram_that_breaks_off_costs_only_itself():
    for sent, expected in ((GOOD, GOOD_JSON), (OLD, OLD_JSON)):
        for cut in list(range(1, len(sent) - 8, 13)) + [len(sent) - 3]:
            run = Run(sent[:cut], sent)
            same(run.texts, [expected])
            assert cut < 80 or run.decoder.crc_errors == 1 == len(run.errors)
    same(Run(GOOD[:200]).errors, ["A telegram broke off before its end."])


def test_nothing_shows_before_the_crc_has_passed():
    run = Run(GOOD, GOOD.replace(b"16384", b"16385"), telegram(*NORDIC)[:-4])
    same((run.reading.get("energy_import_kwh", 3), run.reading.meter_id), (20705993, "E0000000000000042"))
    same((run.decoder.messages, run.decoder.crc_errors), (1, 2))


def test_eight_kilobytes_and_no_more():
    def of_length(length):
        padding = length - len(telegram(*NORDIC + ("0-0:96.13.5()",)))
        return telegram(*NORDIC + ("0-0:96.13.5(" + "a/" * 3 + "4" * (padding - 6) + ")",))

    run = Run(of_length(8192))
    same((len(run.texts), len(run.raw)), (1, 8192))
    for length in (8193, 20000):
        run = Run(of_length(length), GOOD)
        same((run.texts, run.decoder.oversize, run.decoder.crc_errors), ([GOOD_JSON], 1, 0))
        assert "8192" in run.errors[0]


def test_a_long_telegram_with_slashes_in_it():
    lines = ["0-1:24.99.%d(%d*m3/h)" % (n % 100, n) for n in range(250)]
    for shift in range(0, 24, 3):
        same(Run(telegram(*lines, header="/TST5" + "x" * shift)).decoder.messages, 1)


def test_any_split_gives_the_same_readings():
    random = Random(2)
    stream = b"3)\r\n!1A2B\r\n" + GOOD + GOOD[:99] + OLD + GOOD.replace(b"230", b"231") + GOOD
    whole = Run(stream)
    same(whole.texts, [GOOD_JSON, OLD_JSON, GOOD_JSON])
    for largest in (1, 2, 3, 7, 20, 64, 200, 999):
        chunks, at = [], 0
        while at < len(stream):
            size = 1 + random.below(largest)
            chunks.append(random.choice((bytes, bytearray, memoryview))(stream[at : at + size]))
            at += size
        run = Run(*chunks)
        same((run.texts, run.errors), (whole.texts, whole.errors))


def test_only_the_given_length_of_a_buffer_is_read():
    run = Run()
    run.decoder.feed(bytearray(GOOD[:300] + b"stale"), 300)
    run.decoder.feed(GOOD[300:] + GOOD, len(GOOD) - 300)
    same(run.texts, [GOOD_JSON])


def test_no_corrupted_telegram_gives_a_reading():
    """Each goes to a new decoder, which cannot know yet that this meter sends a CRC."""
    random = Random(3)
    sent = telegram(*NORDIC)
    end = len(sent) - 2
    for at in range(end):
        changes = [sent[at] ^ 1 << random.below(8)] + (
            list(b"!\r\n/") if at % 4 == 0 or at > end - 12 else []
        )
        damaged = [sent[:at] + bytes((byte,)) + sent[at + 1 :] for byte in changes]
        damaged += [sent[:at], sent[:at] + sent[at + 1 :], sent[: at + 1] + b"!" + sent[at + 1 :]]
        for wrong in damaged:
            if not wrong.upper().startswith(sent[:end].upper()) or wrong[: end - 4] != sent[: end - 4]:
                assert not Run(wrong).texts, wrong


def test_damage_that_structure_shows_without_a_crc():
    second = OLD.index(b"1-0:1.8.2")
    for wrong in (
        OLD.replace(b"00185.000", b"001\xb85.000"),
        OLD.replace(b"00185.000", b"001x5.000"),
        OLD.replace(b"00185.000", b"0015.000"),
        OLD.replace(b"0000.98*kW", b"0000.98kW"),
        OLD.replace(b"kWh)\r\n1-0:1.8.2(", b""),
        OLD.replace(b"\r\n1-0:2.8.1", b"1-0:2.8.1"),
        OLD.replace(b"(00124.477)\r\n", b""),
        OLD.replace(b"1-0:1.7.0", b"1-0:1.7.0?"),
        OLD[:6] + OLD[second + 4 :],
        OLD[: OLD.index(b"0-1:24.1.0")] + OLD[second:],
        OLD[:second] + OLD[OLD.index(b"1-0:2.8.1") :],
        OLD[: OLD.index(b"3030")] + OLD[second - 12 :],
        OLD[:-2],
    ):
        assert not Run(wrong).texts, wrong
    for lacking in (OLD[:second] + OLD[OLD.index(b"1-0:1.7.0") :], OLD.replace(b"3030)", b")")):
        same(Run(OLD, lacking, OLD).texts, [OLD_JSON] * 2)
        same(len(Run(OLD, lacking, lacking).texts), 2)  # the meter has changed


def test_without_a_crc_an_odd_line_that_comes_back_is_a_quirk():
    quirky = OLD.replace(b"0000.00*kW", b"0000.00")
    run = Run(quirky, quirky)
    same((len(run.texts), len(run.errors), run.reading.get("power_import_w")), (1, 1, 980))
    same(run.reading.get("power_w"), None)


def test_after_any_noise_the_next_telegram_decodes():
    random = Random(4)
    pieces = (b"/", b"/AB", b"!", b"\r\n", b"\r\n!", b"(", b")", b"12", b"\0", b"1-0:1.8.1(1*kWh)\r\n!0")
    for round in range(40):
        noise = b"".join(
            random.choice(pieces) if random.below(3) else bytes((random.below(256),))
            for _ in range(random.below(60))
        )
        noise += b"/" * 9000 if round == 0 else b"/" + b"x" * (2000 + 3 * round) if round % 4 == 0 else b""
        same(Run(noise + GOOD).texts, [GOOD_JSON])
        same(Run(noise + b"\0" + OLD).texts, [OLD_JSON])


def test_garbage_under_a_good_crc_never_breaks_the_decoder():
    import json

    from meterport.objects import to_json

    random = Random(5)
    source = DSMR5 + DSMR22 + ("0-0:98.1.0(1)(1-0:1.6.0)(1-0:1.6.0)(250801000000S)(250701000000S)(1*kW)",)
    for _ in range(80):
        lines = []
        for _ in range(4):
            line = random.choice(source).encode()
            at = random.below(len(line))
            filler = random.choice((b"", b"(", b")", b"*", b"\xff", b"9" * 30, b'"', b"\0", b"\r\n", b"-"))
            lines.append(line[:at] + filler + line[at + random.choice((0, 1, 5, 99)) :])
        run = Run(telegram(DSMR5[0], *lines))
        same(json.loads(run.texts[0])["protocol"], "dsmr")
        json.loads(to_json(run.reading.objects()))


def test_a_callback_that_raises_does_not_upset_the_next_telegram():
    run = Run()
    run.texts = None
    try:
        run.decoder.feed(GOOD)
    except AttributeError:
        run.texts = []
    run.decoder.feed(GOOD)
    same(run.texts, [GOOD_JSON])


def test_padding_in_the_header_or_first_object_does_not_hide_a_telegram():
    for first in ("0-0:96.1.0(A1" + "\0" * 30 + ")", "0-0:96.13.0(\1)", "\x021-0:2.8.0(1*kWh)"):
        same(len(Run(telegram(first, *NORDIC, header="/ABC5" + "\0" * 12)).texts), 1)


def test_junk_after_the_bang_is_skipped_unless_digits_follow():
    for junk in (b"\0", b" ", b"\xff\xfe", b"??"):
        run = Run(OLD[:-2] + junk + b"\r\n")
        same((run.texts, run.raw), ([OLD_JSON], OLD))
        same(Run(GOOD[:-6] + junk + GOOD[-6:], GOOD[:-6] + junk + b"\r\n").texts, [])


def test_what_is_ordinary_in_a_first_telegram_without_a_crc():
    for line in ("1-0:32.7.124(1.5*%)", "1-0:32.7.0()", "0-2:24.3.0()()", "\x021-0:14.7.0(50*Hz)"):
        same(len(Run(telegram(line, *NORDIC, header="/ABC5 (v2)", crc=None)).texts), 1)


def test_without_a_crc_a_quirk_comes_back_with_other_digits():
    for line in ("1-0:32.7.0(23%d.1)", "1-0:1.8.2(98%d.6*kWh)", "1-0:1.8.1*01(0098%d.6)"):
        run = Run(*[telegram("1-0:1.8.1(1234%d.6*kWh)" % n, line % n, crc=None) for n in range(3)])
        same((len(run.texts), len(run.errors), run.reading.text("energy_import_t1_kwh")), (2, 1, "12342.6"))


def test_without_a_crc_a_lost_digit_shows_among_tariffs_of_unequal_width():
    sent = telegram("1-0:1.8.1(12345.6*kWh)", "1-0:1.8.2(987.6*kWh)", crc=None)
    run = Run(sent, sent, sent.replace(b"234", b"24"), sent.replace(b"987", b"97"), sent)
    same((len(run.texts), len(set(run.texts))), (2, 1))
    same(len(Run(sent, sent, sent.replace(b"234", b"2")).texts), 1)
