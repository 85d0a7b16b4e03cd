"""Seeded properties of whole streams, and the public captures where they are at hand."""

import json
import random
from datetime import UTC, datetime
from functools import cache
from itertools import islice

import pytest

from host_tests.meterport.dlms import lists, wire
from host_tests.meterport.dlms.stream_cases import SHORT, TELEGRAM
from host_tests.meterport.dlms.wire import Run
from host_tests.support.system import CORPUS
from meterport import Decoder
from p1dongle.sim.meters.s1 import S1

FRAMED = [name for name in wire.carriers() if name not in ("bare", "llc only", "bare blocks")]


@cache
def message(kind, carrier, security):
    push = wire.push(lists.LISTS[kind][0], b"\x0c" + wire.clock())
    title = b"ABC" + bytes([list(lists.LISTS).index(kind)]) * 5
    return wire.carriers()[carrier](wire.seal(push, security, title) if security else push)


def any_message(rng, carriers):
    kind = rng.choice(list(lists.LISTS))
    return kind, message(kind, rng.choice(carriers), rng.choice((0, 0, 0x20, 0x30)))


def in_random_chunks(data, rng):
    run, at = Run(idle=False), 0
    while at < len(data):
        size = rng.choice((1, 2, 5, 17, 64, 512, 3000))
        chunk = data[at : at + size]
        run.decoder.feed(memoryview(bytearray(chunk + b"~\xa0")), len(chunk))
        at += size
    run.decoder.idle()
    return run


@pytest.mark.parametrize("seed", range(20))
def test_any_mix_in_any_chunks_with_noise_between_gives_every_message(seed):
    rng = random.Random(seed)
    sent = [any_message(rng, FRAMED + ["bare"]) if rng.random() < 0.8 else ("", TELEGRAM) for _ in range(8)]
    noise = (b"", b"~", b"/", b"\x0f\0", b"\xdb\x08", b"~\xa7\xff", b"h\xfa\xfah", rng.randbytes(60))
    data = b"".join(rng.choice(noise) + data for _, data in sent)
    run = in_random_chunks(data, rng)
    assert len(run.readings) == len(sent) and run.readings == Run(data).readings
    for (kind, _), fields in zip(sent, run.readings):
        wanted = lists.LISTS[kind][1] if kind else {"power_w": "1500"}
        wire.has(fields, **{name: wanted[name] for name in wanted if name != "timestamp"})


@pytest.mark.parametrize("seed", range(20))
def test_damage_never_gives_a_wrong_value_nor_costs_the_next_message(seed):
    rng = random.Random(seed)
    for _ in range(6):
        _, good = any_message(rng, FRAMED)
        wanted = wire.one(good)
        at = rng.randrange(len(good))
        flipped = bytes([good[at] ^ 1 << rng.randrange(8)])
        rest = rng.choice((flipped + good[at + 1 :], good[at + rng.randint(1, 40) :], b"", b"U" + good[at:]))
        assert Run(good + good[:at] + rest + good).readings in ([wanted] * 2, [wanted] * 3)


@pytest.mark.skipif(not CORPUS.is_dir(), reason="the public captures are not here")
def test_captures_decode_alike_a_byte_at_a_time_and_leave_no_problem():
    captures = [*CORPUS.glob("han/*.bin"), *CORPUS.glob("encrypted/*.bin")]
    assert captures
    for capture in captures:
        about = json.loads(capture.with_suffix(".json").read_text())
        keys = [bytes.fromhex(about.get(name, "")) or None for name in ("key", "auth_key")]
        run = Run(capture.read_bytes(), *keys, size=1, idle=False)
        assert len(run.readings) == about["frames"] and not run.decoder.problem, capture.name
        assert run.readings == Run(capture.read_bytes(), *keys).readings
        assert set(about["objects"]) <= set(run.objects[-1])


@pytest.mark.parametrize("size", [4, 100_000])
@pytest.mark.parametrize("before", [b"", wire.hdlc(SHORT), TELEGRAM])
def test_s1_is_found_whichever_reader_is_at_work(before, size):
    frames = b"".join(chunk for _, chunk in islice(S1().messages(datetime(2026, 1, 15, tzinfo=UTC)), 2))
    readings = []
    decoder = Decoder(lambda reading: readings.append(reading.protocol))
    data = before + frames
    for at in range(0, len(data), size):
        decoder.feed(data[at : at + size])
    decoder.idle()
    assert readings[-1] == "s1" and len(readings) == 1 + bool(before)
    assert decoder.s1.reader.frames == len(frames) // 45


def test_only_the_protocol_in_use_keeps_its_reader():
    decoder = Run(TELEGRAM + wire.hdlc(SHORT)).decoder
    assert decoder._binary and not decoder._ascii
    decoder.feed(TELEGRAM)
    decoder.idle()
    assert decoder._ascii and not decoder._binary
    assert not Run(wire.hdlc(SHORT)[:20]).decoder._binary
