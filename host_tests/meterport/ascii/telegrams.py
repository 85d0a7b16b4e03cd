"""Makes telegrams for tests, and decodes them. Runs on MicroPython too."""

import json

from meterport import Decoder

HEADER = "/TST5\\2M550T-1000"
CLOCK = "0-0:1.0.0(260115120005W)"

DSMR5 = (
    "1-3:0.2.8(50)",
    CLOCK,
    "0-0:96.1.1(4530303030303030303030303030303432)",
    "1-0:1.8.1(016384.006*kWh)",
    "1-0:1.8.2(004321.987*kWh)",
    "1-0:2.8.1(000060.020*kWh)",
    "1-0:2.8.2(000009.100*kWh)",
    "0-0:96.14.0(0001)",
    "1-0:1.7.0(01.005*kW)",
    "1-0:2.7.0(00.000*kW)",
    "0-0:96.7.21(00004)",
    "1-0:99.97.0(1)(0-0:96.7.19)(250708152415S)(0000000240*s)",
    "1-0:52.32.0(00002)",
    "0-0:96.13.0()",
    "1-0:32.7.0(230.1*V)",
    "1-0:31.7.0(002*A)",
    "1-0:21.7.0(00.000*kW)",
    "1-0:22.7.0(00.335*kW)",
    "0-1:24.1.0(003)",
    "0-1:96.1.0(4730303037)",
    "0-1:24.2.1(260115120000W)(02785.123*m3)",
)
DSMR22 = (
    "0-0:96.1.1(4B3845473030)",
    "1-0:1.8.1(00185.000*kWh)",
    "1-0:1.8.2(00084.500*kWh)",
    "1-0:2.8.1(00013.000*kWh)",
    "1-0:2.8.2(00019.000*kWh)",
    "1-0:1.7.0(0000.98*kW)",
    "1-0:2.7.0(0000.00*kW)",
    "0-1:24.1.0(3)",
    "0-1:24.3.0(120517020000)(08)(60)(1)(0-1:24.2.1)(m3)",
    "(00124.477)",
    "0-1:24.4.0(1)",
)
NORDIC = (CLOCK, "1-0:1.8.0(00001605.055*kWh)", "1-0:1.7.0(0006.000*kW)")  # a CRC, but no version


def _table(polynomial):
    table = []
    for value in range(256):
        for _ in range(8):
            value = value >> 1 ^ polynomial if value & 1 else value >> 1
        table.append(value)
    return table


_TABLES = {"arc": (_table(0xA001), 0), "x25": (_table(0x8408), 0xFFFF)}


def checksum(data, kind="arc"):
    table, mask = _TABLES[kind]
    crc = mask
    for byte in data:
        crc = crc >> 8 ^ table[(crc ^ byte) & 255]
    return crc ^ mask


def telegram(*lines, header=HEADER, crc="arc", blank=True):
    parts = [header] + [""] * blank + list(lines) + ["!"]
    body = b"\r\n".join(part if isinstance(part, bytes) else part.encode() for part in parts)
    return body + (("%04X" % checksum(body, crc)).encode() if crc else b"") + b"\r\n"


class Run:
    """Feeds the chunks to a new decoder, and keeps what came out."""

    def __init__(self, *chunks, **options):
        self.texts = []
        self.errors = []
        self.decoder = Decoder(self._keep, on_error=self.errors.append, **options)
        for chunk in chunks:
            self.decoder.feed(chunk)
        self.decoder.idle()

    def _keep(self, reading):
        self.reading = reading
        self.texts.append(reading.to_json())
        self.raw = reading.raw


def read(*lines, **options):
    """The reading of a telegram with these lines."""
    run = Run(telegram(*lines), **options)
    assert len(run.texts) == 1, run.errors
    return run.reading


def members(*lines, **options):
    """Its JSON without the protocol. Use `read` where a float would round the value."""
    found = json.loads(read(*lines, **options).to_json())
    assert found.pop("protocol") == "dsmr"
    return found


def same(found, expected):
    assert found == expected, "%r is not %r" % (found, expected)


class Random:
    """The same numbers on every interpreter."""

    def __init__(self, seed):
        self._state = seed

    def below(self, limit):
        self._state = (self._state * 6364136223846793005 + 1442695040888963407) % 2**64
        return (self._state >> 20) % limit

    def choice(self, items):
        return items[self.below(len(items))]
