"""However a capture was saved, it decodes as the raw bytes do."""

import base64
import gzip
import json
import subprocess

import pytest

from host_tests.meterport.ascii.odd_meter_cases import readout
from host_tests.meterport.ascii.telegrams import DSMR5, DSMR22, NORDIC, Run, telegram
from host_tests.meterport.dlms import wire
from host_tests.support.system import need_program
from p1dongle.decode.captures import is_notation, wire_bytes
from p1dongle.errors import UserError

RAW = (
    telegram(*DSMR5)
    + telegram(*DSMR22, header="/OLD5 2.2", crc=None)
    + telegram(*NORDIC, header="/ABC5/2 x", blank=False)
)
BINARY = bytes(range(256)) + bytes(70) + b"\x7e\xa0 abcdef 12"


def each_line(pattern):
    return lambda raw: b"".join(
        pattern.replace(b"#", b"%d" % n) % line for n, line in enumerate(raw.splitlines())
    )


TEXT_FORMS = {
    "raw": lambda raw: raw,
    "LF": lambda raw: raw.replace(b"\r\n", b"\n"),
    "CR": lambda raw: raw.replace(b"\r\n", b"\r"),
    "CR CR LF": lambda raw: raw.replace(b"\r\n", b"\r\r\n"),
    "double spaced": lambda raw: raw.replace(b"\r\n", b"\n\n"),
    "blank line lost": lambda raw: raw.replace(b"\r\n\r\n", b"\r\n"),
    "no last line end": lambda raw: raw.replace(b"\r\n", b"\n").strip(),
    "BOM": lambda raw: b"\xef\xbb\xbf" + raw,
    "UTF-16": lambda raw: raw.decode().encode("utf-16"),
    "UTF-16 without BOM": lambda raw: raw.decode().replace("\r", "").encode("utf-16-be"),
    "UTF-32": lambda raw: raw.decode().encode("utf-32"),
    "UTF-16 LE without BOM": lambda raw: raw.decode().encode("utf-16-le"),
    "joined, UTF-8": lambda raw: b"".join(line.encode("utf-8-sig") for line in raw.decode().splitlines(True)),
    "joined, UTF-16": lambda raw: b"".join(line.encode("utf-16") for line in raw.decode().splitlines(True)),
    "a web page's spaces": lambda raw: raw.decode().replace("\r", "\xa0").encode(),
    "trailing blanks": each_line(b"%s \t\r\n"),
    "indented": each_line(b"    %s\n"),
    "timestamps": each_line(b"[2026/01/15 12:00:#.123] %s\n"),
    "timestamps, trimmed": lambda raw: each_line(b"12:00:#.5 -> %s\n")(raw).replace(b" \n", b"\n"),
    "syslog": each_line(b"Jan 15 12:00:# pi reader[77]: %s\r\n"),
    "colours": each_line(b"\x1b[0;36m[D][p1:#]: %s\x1b[0m\n"),
    "other log lines": lambda raw: raw.replace(b"\r\n", b"\n").replace(
        b"0-0:96.7.21", b"Wi-Fi up\n0-0:96.7.21"
    ),
    "PuTTY": lambda raw: b"=~=~=~= PuTTY log 2026.01.15 12:00:00 =~=~=~=\r\n" + raw,
    "cat -v": lambda raw: raw.replace(b"\r", b"^M"),
    "Python": lambda raw: repr(raw).encode(),
    "Python by line": lambda raw: "\n".join(map(repr, raw.splitlines(True))).encode(),
    "JSON": lambda raw: json.dumps({"telegram": raw.decode()}).encode(),
    "7E1 read as 8N1": lambda raw: bytes(byte | byte.bit_count() % 2 << 7 for byte in raw),
    "hex of LF": lambda raw: raw.replace(b"\r\n", b"\n").hex().encode(),
}


def rows(raw, width):
    return [(at, raw[at : at + width]) for at in range(0, len(raw), width)]


def dotted(row):
    return "".join(chr(byte) if 32 <= byte < 127 else "." for byte in row)


NOTATIONS = {
    "unbroken": lambda raw: raw.hex(),
    "wrapped anywhere": lambda raw: "\n".join(row for _, row in rows(raw.hex().upper(), 75)),
    "spaces and a title": lambda raw: (
        "Meter, 15 January\n" + "\r\n".join(r.hex(" ") for _, r in rows(raw, 16))
    ),
    "colons": lambda raw: raw.hex(":"),
    "without leading zeros": lambda raw: " ".join(f"{byte:X}" for byte in raw),
    "C": lambda raw: "uint8_t data[] = {\n" + ", ".join(map(hex, raw)) + "\n}; // 1 frame\n",
    "escapes": lambda raw: "".join(f"\\x{byte:02x}" for byte in raw),
    "log": lambda raw: "\n".join(f"2026-01-15 12:00:01.5 RX: {row.hex(' ')}" for _, row in rows(raw, 20)),
    "xxd": lambda raw: "\n".join(f"{at:08x}: {r.hex(' ', -2):39}  {dotted(r)}" for at, r in rows(raw, 16)),
    "hexdump -C": lambda raw: "\n".join(
        [f"{at:08x}  {r[:8].hex(' '):23}  {r[8:].hex(' '):23}  |{dotted(r)}|" for at, r in rows(raw, 16)]
        + [f"{len(raw):08x}"]
    ),
    "Wireshark": lambda raw: "\n".join(
        f"{at:04x}   {r.hex(' '):47}   {dotted(r)}" for at, r in rows(raw, 16)
    ),
    "base64": lambda raw: base64.encodebytes(raw).decode(),
}


@pytest.mark.parametrize("form", TEXT_FORMS)
def test_saved_telegrams(form):
    run = Run(wire_bytes(TEXT_FORMS[form](RAW)))
    assert (run.texts, run.errors) == (Run(RAW).texts, [])
    assert len(run.texts) == 3


@pytest.mark.parametrize("raw", [RAW, BINARY], ids=["ascii", "binary"])
@pytest.mark.parametrize("notation", NOTATIONS)
def test_notations(notation, raw):
    text = NOTATIONS[notation](raw)
    assert wire_bytes(text.encode()) == raw
    assert wire_bytes(text.encode("utf-16")) == raw


@pytest.mark.parametrize("options", ["-tx1", "-Ax -tx1z", "-Ad -tx1", "-An -v -tx1", "-tx2 --endian=little"])
def test_dumps_by_od(options):
    done = subprocess.run(
        [need_program("od", "coreutils"), *options.split()], input=BINARY, capture_output=True
    )
    if done.returncode:
        pytest.skip("needs GNU od")
    assert wire_bytes(done.stdout) == BINARY


@pytest.mark.parametrize("line", ["\x1b[0;36m{}\x1b[0m", "\xa0{}"], ids=["coloured", "from a web page"])
def test_hex_with_what_a_terminal_or_a_browser_adds(line):
    rows = [BINARY[at : at + 32].hex(" ") for at in range(0, 256, 32)]
    assert wire_bytes("\n".join(map(line.format, rows)).encode()) == BINARY[:256]


def test_binary_captures_pass_untouched():
    assert wire_bytes(BINARY) == wire_bytes(gzip.compress(BINARY, mtime=0)) == BINARY


PUSH = wire.hdlc(wire.push(wire.group(wire.u32(1234), wire.string(b"meter"))))
FILLED = RAW.replace(b"\r\n!", b"\r\n0-0:96.13.0(" + b"\xff" * 300 + b")\r\n!", 1)
ON_THE_WIRE = {
    "DLMS": PUSH * 3,
    "every byte": BINARY,
    "one byte": b"~",
    "short": PUSH[:8],
    "mostly zeros": bytes(600) + PUSH + bytes(601),
    "only zeros": bytes(64),
    "samples that look like UTF-16": b"".join(n.to_bytes(2, "big") for n in range(1, 200)),
    "0xFF filler": FILLED,
    "NULs between telegrams": RAW + bytes(5) + RAW,
}
NOISE = [b"", b"\0", b"\0\0", b"\xff", b"\xff\xff", b"\xff\xfe", b"\xfe\xff", b"\xff\xfe\0", b"\xff\xfe\0\0"]


@pytest.mark.parametrize("noise", NOISE, ids=bytes.hex)
@pytest.mark.parametrize("kind", ON_THE_WIRE)
def test_raw_bytes_are_not_taken_for_text(kind, noise):
    raw = noise + ON_THE_WIRE[kind]
    assert wire_bytes(raw) == raw


@pytest.mark.parametrize("noise", NOISE, ids=bytes.hex)
def test_7e1_after_noise(noise):
    assert wire_bytes(noise + TEXT_FORMS["7E1 read as 8N1"](RAW))[len(noise) :] == RAW


def test_noise_that_is_valid_utf8_leaves_the_telegrams_alone():
    assert wire_bytes(b"\xcd\x90" + RAW).endswith(RAW)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize(
    "raw", [FILLED, b"/ABC5 x\r\n\x021.8.0(0012.3*kWh)\r\n!\r\n"], ids=["filler", "short codes"]
)
def test_saved_again_by_an_editor(raw, encoding):
    assert wire_bytes(raw.decode("latin-1").encode(encoding)) == raw


def test_the_first_bytes_of_a_pipe():
    for raw in PUSH, FILLED:
        assert not any(is_notation(raw[:length]) for length in (0, 1, 2, 3, 8, 20, len(raw)))
    assert is_notation("Connecting...\n".encode("utf-16"))


def test_a_file_that_ends_inside_a_character_loses_only_that():
    assert wire_bytes((RAW.decode() + "/").encode("utf-16")[:-1]).startswith(RAW)


def test_short_ascii_is_never_taken_for_another_encoding():
    for power in range(0, 9000, 23):
        frame = wire.hdlc(wire.push(wire.group(wire.u32(power), wire.u32(0))))
        for saved in repr(frame), frame.hex(), base64.b64encode(frame).decode():
            assert wire_bytes(saved.encode()) == frame


def test_mending_does_not_hide_damage():
    sent = telegram(*NORDIC)
    for damaged in (
        sent.replace(b"1605", b"1606").replace(b"\r", b""),
        sent[:-6],
        sent[:-6] + b"\n" + sent[-5:],
    ):
        run = Run(wire_bytes(damaged))
        assert (run.texts, len(run.errors)) == ([], 1)


@pytest.mark.parametrize(
    "saved, cause",
    [(RAW.hex()[1:].encode(), "odd number"), (b"PK\3\4", "zip"), (gzip.compress(RAW, mtime=0)[:99], "gzip")],
)
def test_what_cannot_be_read_is_named(saved, cause):
    with pytest.raises(UserError, match=cause):
        wire_bytes(saved)


def test_frames_that_were_logged_without_their_flags():
    frames = [wire.hdlc(wire.push(wire.group(wire.u32(watts)))) for watts in (1, 0x7E)]
    log = b"\n".join(frame[1:-1].hex().encode() for frame in frames)
    assert wire_bytes(log) == b"".join(frames)
    assert wire_bytes(frames[0][1:-2]) == frames[0][1:-2]


@pytest.mark.parametrize(
    "line",
    [
        repr,
        lambda frame: f"12:00:01 got {bytearray(frame)}",
        lambda frame: base64.b64encode(frame).decode(),
        lambda frame: f"[12:00:01][V][han:114]: {frame.hex('.')} ({len(frame)})",
    ],
    ids=["Python", "Python in a log", "base64", "hex and its length"],
)
def test_a_binary_message_on_each_line(line):
    frames = [wire.hdlc(wire.push(wire.group(wire.string(text)))) for text in (b"'", b"'\"\t\\n", BINARY)]
    assert wire_bytes("\n".join(map(line, frames)).encode()) == b"".join(frames)


@pytest.mark.parametrize("message", ["café".encode(), "5 € à payer".encode(), "café".encode("latin-1")])
def test_a_meter_may_send_letters_beyond_ascii(message):
    sent = telegram(*DSMR5, b"0-0:96.13.1(" + message + b")") * 2
    assert wire_bytes(sent) == wire_bytes(sent.replace(b"\r", b"")) == sent


@pytest.mark.parametrize("form", ["trailing blanks", "indented"])
def test_a_readout_is_mended_before_its_check_byte_is_tried(form):
    sent = readout("F.F(00)", "1.8.0(0410.25*kWh)", "2.8.0(0000.50*kWh)")
    lines, ending = sent[:-2], sent[-2:]
    assert wire_bytes(TEXT_FORMS[form](lines) + ending).strip(b" ") == sent
