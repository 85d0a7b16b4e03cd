"""Seeded properties of decoders that have seen other messages, and so have a cache."""

import random
import re
from datetime import UTC, datetime
from decimal import Decimal
from itertools import islice

import pytest

from host_tests.meterport.ascii.telegrams import DSMR5, telegram
from host_tests.meterport.dlms import lists, wire
from host_tests.meterport.dlms.test_properties import in_random_chunks
from host_tests.meterport.dlms.wire import Run
from host_tests.support.interpreters import everywhere
from host_tests.support.slow import slow
from meterport import fields
from meterport.ascii.parser import Parser
from meterport.cosem import analysis
from meterport.cosem.lists import LISTS as KNOWN
from p1dongle.sim import meters
from p1dongle.sim.meters.ascii import sign
from p1dongle.sim.meters.faults import FAULTS

test_case = everywhere("host_tests.meterport.cache_cases", ("cpython", "viper"))

MOST = {"v": 480, "a": 400, "w": 900_000, "var": 300_000}  # net power may be the sum of three phases
SHAPES = [(makes.partition(" ")[0], shape.rstrip("*")) for makes, shape, _ in KNOWN]
WITHOUT_SCALERS = "kaifa in sweden,kamstrup,kamstrup with transformers,e360,e450,e570,iskra in switzerland"


def altered(telegram, rng):
    """With a few digits replaced, and a CRC that fits."""
    body = bytearray(telegram[: telegram.rindex(b"!") + 1])
    digits = [found.start() for found in re.finditer(rb"\d", body) if found.start() > body.index(b"\n")]
    for at in rng.sample(digits, rng.choice((0, 0, 1, 1, 3))):
        body[at] = rng.choice(b"0123456789999.-S ")
    return sign(bytes(body))


@pytest.mark.parametrize("name", ["dsmr5", "emucs", "a1"])
@pytest.mark.parametrize("seed", [0, slow(1), slow(2)])
def test_no_reading_depends_on_the_chunks_or_on_the_telegram_before(name, seed):
    rng = random.Random(seed)
    source = meters.create(name).messages(datetime(2026, 10, 24, 23, 59, 40, tzinfo=UTC))
    good = [altered(telegram, rng) for _, telegram in islice(source, 40)]
    damage = [FAULTS[kind] for kind in ("crc", "truncate")]
    stream = b"".join((rng.choice(damage)(one, rng) if rng.random() < 0.2 else b"") + one for one in good)
    assert in_random_chunks(stream, rng).readings == [wire.one(telegram) for telegram in good]


def calls_of(monkeypatch, owner, name):
    calls, real = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: calls.append(arguments) or real(*arguments))
    return calls


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("1-0:21.7.0(00.047*kW)", "1-0:21.7.0(-00.047*kW)"),
        ("1-0:41.7.0(1000*W)", "1-0:41.7.0(9*W)"),
        ("0-0:96.13.1(4142)", "0-0:96.13.1()"),
        ("1-0:0.9.1(093500)", "1-0:0.9.1(093501)"),
        ("0-0:1.1.0(000101010000W)", "0-0:1.1.0(000101010001W)"),
        ("1-0:31.4.0(003*A)", "1-0:31.4.0(004*A)"),
    ],
)
def test_a_line_that_changes_costs_that_line(monkeypatch, before, after):
    run = Run(telegram(*DSMR5[:5], before, *DSMR5[5:]))
    parsed, looked_up = calls_of(monkeypatch, Parser, "parse"), calls_of(monkeypatch, fields, "find_meaning")
    for line in after, before:
        run.decoder.feed(telegram(*DSMR5[:5], line, *DSMR5[5:]))
    assert [line.decode().strip() for _, line, _ in parsed] == [after, before] and not looked_up


@pytest.mark.parametrize("name", ["kaifa", "aidon", "kamstrup"])
def test_each_of_a_meters_lists_is_analysed_once(monkeypatch, name):
    analysed = calls_of(monkeypatch, analysis, "analyse")
    source = meters.create(name).messages(datetime(2026, 10, 24, 23, 59, tzinfo=UTC))
    frames = [frame for _, frame in islice(source, 60)]
    assert len(Run(b"".join(frames)).readings) == 60
    assert len(analysed) <= len(set(map(len, frames))) + 1  # the first may come before the make is known


def any_number(rng, size):
    return rng.choice((rng.randrange(2200, 2400), rng.getrandbits(rng.randrange(1, 8 * size + 1))))


def count_possible(run):
    count = 0
    for reading in run.readings:
        for name, value in reading.items():
            if most := MOST.get(name.rpartition("_")[2]):
                assert abs(Decimal(value)) <= most and not (name.endswith("_v") and Decimal(value) < 0), name
                count += 1
    return count


@pytest.mark.parametrize(("make", "shape"), SHAPES)
def test_no_list_of_a_known_shape_gives_an_impossible_value(make, shape):
    rng = random.Random(shape)
    fixed = {"s": wire.string((make if len(make) > 3 else f"{make}1030700000001").encode())}
    fixed |= {"c": wire.string(wire.clock()), "e": wire.enum(1), "B": wire.u8(0)}
    calm = [fixed.get(letter) or (wire.u32(0) if letter == "L" else wire.u16(0)) for letter in shape]
    address = wire.ISKRA if make == "ISK" else wire.ANY
    stream = b""
    for _ in range(120):
        values = calm[:]
        for at in rng.choices(range(len(shape)), k=rng.choice((0, 1, 2, 9))):
            if shape[at] in "LH":
                values[at] = (
                    wire.u32(any_number(rng, 4)) if shape[at] == "L" else wire.u16(any_number(rng, 2))
                )
        stream += wire.hdlc(wire.push(wire.group(*values)), address)
    assert count_possible(Run(stream)) or shape in ("ssesLLLLLLLL", "sBLL")  # which have registers only


@pytest.mark.parametrize("kind", WITHOUT_SCALERS.split(","))
def test_no_assumed_scale_gives_an_impossible_value(kind):
    rng, stream = random.Random(kind), b""
    numbers = [wire.u32(n) for n in (1500, 654, 6543, 2301)] + [wire.u16(n) for n in (7, 654, 230, 2301)]
    for _ in range(120):
        body = lists.LISTS[kind][0]
        for number in rng.sample(numbers, 3):
            size = len(number) - 1
            body = body.replace(number, number[:1] + any_number(rng, size).to_bytes(size, "big"))
        stream += wire.hdlc(wire.push(body))
    assert count_possible(Run(stream))
