"""Framing, parts, encryption, and what noise and damage may cost."""

from host_tests.meterport.ascii.telegrams import telegram
from host_tests.meterport.dlms import lists
from host_tests.meterport.dlms import wire as w
from host_tests.meterport.dlms.wire import Run, group, has, hdlc, one, push, register, seal, string, u32
from meterport.crc import crc_arc
from meterport.openings import find_opening

PUSH = push(lists.LISTS["siblings"][0], b"\x0c" + w.clock())
SHORT = push(group(register("1.7.0", u32(0x7E7D), 0, w.W)))
_BODY = b"/Lux5\\TEST\r\n\r\n1-0:1.8.0(016384.001*kWh)\r\n1-0:1.7.0(01.500*kW)\r\n!"
TELEGRAM = _BODY + ("%04X\r\n" % crc_arc(0, 0, _BODY, len(_BODY))).encode()


def test_every_carrier_with_every_protection():
    for name, carry in w.carriers().items():
        for message in (PUSH, seal(PUSH, 0x20), seal(PUSH), seal(PUSH, 0x21), seal(TELEGRAM)):
            for size, auth_key in ((1 << 20, w.AUTH_KEY), (7, None)):
                run = Run(carry(message) * 2, auth_key=auth_key, size=size)
                assert len(run.readings) == 2 and not run.errors, (name, run.errors)
                has(run.readings[1], power_w="1500", energy_import_kwh="16384.001")


def test_a_byte_at_a_time_and_without_a_pause():
    for carry in w.carriers().values():
        has(one(carry(PUSH), size=1, idle=False), **lists.FLOWS)
    has(one(push(lists.LISTS["czech"][0]), size=1, idle=False), energy_import_kwh="16384.001")
    has(one(push(lists.kamstrup(), b"\x09\0"), size=1, idle=False), **lists.KAMSTRUP)


def test_addresses_of_one_to_four_bytes():
    for to in range(4):
        for source in range(4):
            has(one(hdlc(SHORT, b"\2" * to + b"\3" + b"\4" * source + b"\5"), size=3), power_w="32381")
    assert not Run(hdlc(SHORT) + hdlc(SHORT, b"\2\2\2\2\3\5")).readings[1:]


def test_a_length_needs_all_eleven_bits():
    message = push(group(string(b"~" * 1990), register("1.7.0", u32(1500), 0, w.W)))
    has(one(hdlc(message), size=100), power_w="1500")


def test_raw_is_the_wire_or_else_the_plain_text():
    for name, carry in w.carriers().items():
        if name not in ("shared flags", "llc only"):
            assert Run(carry(PUSH)).raw == [carry(PUSH)], name
    assert Run(hdlc(seal(PUSH)) + seal(TELEGRAM)).raw == [PUSH, TELEGRAM]


def test_a_transfer_may_be_abandoned_or_lose_a_part():
    for message in (PUSH, seal(PUSH, 0x20)):
        for parts in (w.segments(message, 30), w.framed_blocks(message, 30), w.mbus(message, 30)):
            for lost in range(len(parts)):
                run = Run(b"".join(parts[:lost] + parts[lost + 1 :] + parts))
                assert len(run.readings) == 1 and (run.errors or not lost), (lost, run.errors)
                has(run.readings[0], **lists.FLOWS)
            assert "broke off" in Run(b"".join(parts[:2])).errors[0]


def test_an_endless_transfer_is_dropped():
    run = Run(b"".join(w.segments(push(group(string(bytes(4200)))), 1500)) + hdlc(SHORT))
    assert run.decoder.oversize == 1 and len(run.readings) == 1


def test_no_changed_byte_of_a_frame_gives_a_reading():
    for data in (hdlc(SHORT), hdlc(seal(SHORT, 0x20)), w.framed_blocks(SHORT)[0]):
        for at in range(len(data)):
            damaged = data[:at] + bytes([data[at] ^ 4]) + data[at + 1 :]
            assert not Run(damaged).readings, at
            assert len(Run(data + damaged + data).readings) == 2, at


def test_a_bad_m_bus_sum_is_reported():
    data = w.mbus(SHORT)[0]
    run = Run(data[:-12] + b"\x55" + data[-11:])
    assert not run.readings and run.decoder.crc_errors == 1


def test_a_missing_or_wrong_key_says_so():
    for plain in (PUSH, TELEGRAM):
        for carry in (bytes, hdlc):
            for security, key, auth_key, words in (
                (0x30, None, None, "set the key"),
                (0x30, bytes(16), w.AUTH_KEY, "key is wrong"),
                (0x30, bytes(16), None, "key is wrong"),
                (0x20, bytes(16), None, "key is wrong"),
                (0x30, w.KEY, bytes(16), "authentication key is wrong"),
            ):
                run = Run(carry(seal(plain, security)), key, auth_key)
                assert not run.readings and run.decoder.undecrypted == 1 and words in run.decoder.problem
    assert "not supported" in Run(hdlc(seal(PUSH, 0x32))).decoder.problem


def test_changed_ciphertext_fails_its_tag_or_the_crc_inside():
    data = bytearray(seal(TELEGRAM))
    data[55] ^= 1
    for auth_key in (w.AUTH_KEY, None):
        run = Run(bytes(data), auth_key=auth_key)
        assert not run.readings and run.errors


def test_the_start_of_one_protocol_never_swallows_another():
    kinds = [TELEGRAM, hdlc(SHORT), w.mbus(SHORT)[0], seal(TELEGRAM), SHORT]
    starts = [hdlc(PUSH), w.mbus(PUSH, 200)[0], seal(PUSH), PUSH, w.blocks(PUSH, 200)[0], TELEGRAM]
    for good in kinds:
        wanted = one(good)
        for start in starts:
            for cut in (1, 3, 5, 17, 25, 40):
                assert Run(start[:cut] + good, size=16).readings == [wanted], (start[:cut], good)


def test_a_good_frame_need_not_wait_for_a_false_one_to_end():
    for start in (hdlc(PUSH)[:30], seal(PUSH)[:30], b"\x68\xfa\xfa\x68\x53\xff\0"):
        for good in (hdlc(SHORT), w.mbus(SHORT)[0], TELEGRAM):
            assert len(Run(start + good, size=5, idle=False).readings) == 1


def test_a_bare_push_that_broke_off_takes_nothing_from_the_next():
    for cut in range(1, len(SHORT)):
        assert Run(SHORT[:cut] + SHORT, size=1).readings == [one(SHORT)], cut


def test_readings_come_in_the_order_of_their_messages():
    run = Run((TELEGRAM + hdlc(SHORT) + seal(TELEGRAM) + SHORT) * 2)
    assert [fields["protocol"] for fields in run.readings] == ["dsmr", "dlms"] * 4 and not run.errors


def test_a_callback_that_raises_costs_no_later_message():
    run = Run(idle=False)
    run.readings = None
    try:
        run.decoder.feed(hdlc(SHORT))
    except AttributeError:
        run.readings = []
    run.decoder.feed(hdlc(PUSH))
    assert [fields["power_w"] for fields in run.readings] == ["1500"]


def test_gcm_gives_the_result_of_its_specification():
    """Its test case 2: key, nonce and text all zeros."""
    gcm, data = w.Gcm(bytes(16)), bytearray(16)
    gcm.crypt(bytes(12), data, 0, 16)
    assert bytes(data).hex() == "0388dace60b6a392f328c2b971b2fe78"
    assert bytes(gcm.tag(bytes(12), b"", data, 0, 16)).hex() == "ab6e47d42cec13bdf53a67b21257bddf"


def test_a_frame_that_holds_no_push_says_so():
    for message in (b"\xc4\1\x81\0" + u32(1) * 3, push(u32(1) * 3)):
        run = Run(hdlc(message))
        assert not run.readings and "no list" in run.errors[0]


def test_an_s1_frame_is_an_opening_once_its_header_is_whole():
    assert [find_opening(b"..~\x80+\xff\3"[:end], 0) for end in (6, 7)] == [(2, None), (2, "s1")]


def test_the_remains_of_damaged_frames_are_no_bare_message():
    data = b"".join(w.mbus(seal(push(group(*lists.KAIFA_1PH)), 0x20), 88))  # the last value is split
    assert not Run(b"\0" + data[1:]).readings
    data = hdlc(push(lists.LISTS["e450"][0]))
    at = data.index(w.code("1.7.0")) - 7
    assert not Run(data[:at] + b"U" + data[at:]).readings


def test_a_nul_in_its_header_does_not_hide_a_telegram():
    body = _BODY.replace(b"TEST", b"TEST\0")
    has(one(body + ("%04X\r\n" % crc_arc(0, 0, body, len(body))).encode()), power_w="1500")


def test_an_encrypted_telegram_has_the_same_limit_as_a_plain_one():
    def sealed(length):
        padding = length - len(telegram("0-0:96.13.5()"))
        return seal(telegram("0-0:96.13.5(" + "4" * padding + ")"), 0x20)

    assert len(Run(sealed(8192)).raw[0]) == 8192
    run = Run(sealed(8205) + seal(TELEGRAM))
    assert (run.raw, run.decoder.oversize) == ([TELEGRAM], 1) and "8192" in run.errors[0]


def test_an_m_bus_length_that_overflowed_its_byte():
    data = b"".join(w.mbus(push(lists.LISTS["e360"][0]), 252))
    assert data[:4] == b"\x68\1\1\x68"
    has(one(data), **lists.FLOWS)
