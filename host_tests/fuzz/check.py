"""What must hold for any input: no exception, valid JSON, bounded buffers, and recovery afterwards.

An input's first two bytes choose a wrapping and the options. Wrapping the rest in a good checksum or good
encryption lets the fuzzer reach the parsers behind them.
"""

import json

from host_tests.meterport.ascii.telegrams import DSMR5
from host_tests.meterport.dlms import lists, wire
from host_tests.meterport.dlms.stream_cases import PUSH, SHORT, TELEGRAM
from meterport import Decoder
from meterport.crc import crc_arc
from meterport.objects import to_json

MAX_HELD = 40_000  # every buffer at its documented bound
CHUNKS = (1 << 20, 1, 7, 64)


def signed(objects):
    body = b"/ABC5\r\n\r\n" + objects + b"\r\n!"
    return body + b"%04X\r\n" % crc_arc(0, 0, body, len(body))


def frames(data):
    return b"".join(
        wire.frame(part[1:2000], wire.LANDIS, part[0] & 1) for part in data.split(b"||") if part[1:]
    )


WRAPPINGS = (
    bytes,
    signed,
    lambda data: b"/ABC5\r\n\r\n" + data + b"\r\n!\r\n",
    lambda data: wire.hdlc(data[:2000]),
    frames,
    lambda data: b"".join(wire.mbus(data[:3000], 200)),
    lambda data: wire.seal(data, 0x20, b"LGZ12345"),
    lambda data: wire.seal(data, 0x30, b"ISK12345"),
)


def seeds():
    pushes = [wire.push(body, b"\x0c" + wire.clock()) for body, _ in lists.LISTS.values()]
    pushes.append(wire.push(wire.group(wire.register("1.7.0", wire.f32(1.5), 0, wire.W))))
    streams = [
        carry(message) for carry in wire.carriers().values() for message in (PUSH, wire.seal(TELEGRAM))
    ]
    streams += [TELEGRAM, b"\x7e\x80\x2b\xff\3" + bytes(40)]
    objects = "\r\n".join(DSMR5).encode()
    parts = b"||".join(b"\0" + block for block in wire.blocks(PUSH))
    kinds = [
        streams,
        [objects],
        [objects],
        pushes,
        [b"\0" + wire.LLC + parts[1:]],
        pushes[:3],
        pushes,
        [signed(objects)],
    ]
    return [bytes((kind, 0)) + seed for kind, some in enumerate(kinds) for seed in some]


def held(thing, seen):
    """The bytes in all buffers that can be reached from it."""
    if id(thing) in seen:
        return 0
    seen.add(id(thing))
    if isinstance(thing, bytes | bytearray | str):
        return len(thing)
    if type(thing).__module__.startswith("meterport.") and "s1" not in type(thing).__module__:
        thing = vars(thing)
    return sum(held(part, seen) for part in thing.values()) if isinstance(thing, dict) else 0


def check(data):
    if len(data) < 2:
        return
    options, powers = data[1], []

    def take(reading):
        assert json.loads(reading.encode().decode("ascii"))["protocol"] == reading.protocol
        json.loads(to_json(reading.objects()))
        assert isinstance(reading.raw, bytes)
        assert all(reading.get(name, 3) is not None and reading.text(name) for name in reading.names())
        powers.append(reading.get("power_w"))

    decoder = Decoder(
        take,
        None if options & 4 else wire.KEY,
        None if options & 8 else wire.AUTH_KEY,
        merge=bool(options & 16),
        ct_ratio=1000 if options & 32 else 1,
        scales="current=0.1,energy=1000" if options & 64 else None,
    )
    stream, size = WRAPPINGS[data[0] % len(WRAPPINGS)](data[2:]), CHUNKS[options & 3]
    for at in range(0, len(stream), size):
        decoder.feed(stream[at : at + size])
    assert held(decoder, set()) < MAX_HELD
    for good in wire.hdlc(SHORT), TELEGRAM:
        decoder.idle()
        powers.clear()
        decoder.feed(good)
        assert len(powers) == 1
