"""Seeded properties of decoders that have seen other messages, and so read only what has changed."""

import random
import re
from datetime import UTC, datetime
from decimal import Decimal
from itertools import islice

import pytest

from host_tests.meterport.dlms import lists, wire
from host_tests.meterport.dlms.test_properties import in_random_chunks
from host_tests.meterport.dlms.wire import Run
from meterport.cosem.known import LISTS as KNOWN
from p1dongle.sim import meters
from p1dongle.sim.meters.ascii import sign
from p1dongle.sim.meters.faults import FAULTS

MOST = {"v": 480, "a": 400, "w": 900_000, "var": 300_000}  # net power may be the sum of three phases
KAIFA_SHAPES = ("L", "sssLLLLLL", "sssLLLLLLcLLLL", "sssLLLLLLLLLL", "sssLLLLLLLLLLcLLLL")
SHAPES = [(makes[:3], shape.rstrip("*")) for makes, shape, _ in KNOWN]
SHAPES += [("KFM_001", shape) for shape in KAIFA_SHAPES]
WITHOUT_SCALERS = "kaifa in sweden,kamstrup,kamstrup with transformers,e360,e450,e570,iskra in switzerland"


def altered(telegram, rng):
    """With a few digits replaced, and a CRC that fits."""
    body = bytearray(telegram[: telegram.rindex(b"!") + 1])
    digits = [found.start() for found in re.finditer(rb"\d", body) if found.start() > body.index(b"\n")]
    for at in rng.sample(digits, rng.choice((0, 0, 1, 1, 3))):
        body[at] = rng.choice(b"0123456789999.-S ")
    return sign(bytes(body))


@pytest.mark.parametrize("name", ["dsmr5", "emucs", "a1"])
@pytest.mark.parametrize("seed", range(3))
def test_no_reading_depends_on_the_chunks_or_on_the_telegram_before(name, seed):
    rng = random.Random(seed)
    source = meters.create(name).messages(datetime(2026, 10, 24, 23, 59, 40, tzinfo=UTC))
    good = [altered(telegram, rng) for _, telegram in islice(source, 40)]
    damage = [FAULTS[kind] for kind in ("crc", "truncate")]
    stream = b"".join((rng.choice(damage)(one, rng) if rng.random() < 0.2 else b"") + one for one in good)
    assert in_random_chunks(stream, rng).readings == [wire.one(telegram) for telegram in good]


def any_number(rng, size):
    return rng.choice((rng.randrange(2200, 2400), rng.getrandbits(rng.randrange(1, 8 * size + 1))))


def count_possible(run):
    count = 0
    for fields in run.readings:
        for name, value in fields.items():
            if most := MOST.get(name.rpartition("_")[2]):
                assert abs(Decimal(value)) <= most and not (name.endswith("_v") and Decimal(value) < 0), name
                count += 1
    return count


@pytest.mark.parametrize(("make", "shape"), SHAPES)
def test_no_list_of_a_known_shape_gives_an_impossible_value(make, shape):
    rng = random.Random(shape)
    fixed = {"s": wire.string(f"{make}1030700000001"[: 7 if "_" in make else 16].encode())}
    fixed |= {"c": wire.string(wire.clock()), "e": wire.enum(1)}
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
    assert count_possible(Run(stream)) or shape == "ssesLLLLLLLL"  # which has registers only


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
