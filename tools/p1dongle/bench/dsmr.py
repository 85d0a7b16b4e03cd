"""Changing three-phase DSMR 5 telegrams to JSON: ours on MicroPython against dsmr-parser on CPython."""

import json
import os
import re
import subprocess
import tempfile
import timeit
from decimal import Decimal
from pathlib import Path
from typing import Any

import meterport
from meterport.crc import crc_arc
from p1dongle import build
from p1dongle.bench.harness import has_peer
from p1dongle.sim.interpreter import probe

LINES = """
1-3:0.2.8(50) 0-0:1.0.0(260115180005W) 0-0:96.1.1(4530303030303030303030303030303432)
1-0:1.8.1(016384.006*kWh) 1-0:1.8.2(004321.987*kWh) 1-0:2.8.1(001260.020*kWh) 1-0:2.8.2(002909.100*kWh)
0-0:96.14.0(0002) 1-0:1.7.0(01.005*kW) 1-0:2.7.0(00.000*kW) 0-0:96.7.21(00004) 0-0:96.7.9(00001)
1-0:99.97.0(1)(0-0:96.7.19)(250708152415S)(0000000240*s)
1-0:32.32.0(00003) 1-0:52.32.0(00002) 1-0:72.32.0(00002) 1-0:32.36.0(00001) 1-0:52.36.0(00000)
1-0:72.36.0(00001) 0-0:96.13.0() 1-0:32.7.0(230.1*V) 1-0:52.7.0(231.6*V) 1-0:72.7.0(229.4*V)
1-0:31.7.0(002*A) 1-0:51.7.0(001*A) 1-0:71.7.0(003*A) 1-0:21.7.0(00.435*kW) 1-0:41.7.0(00.000*kW)
1-0:61.7.0(00.702*kW) 1-0:22.7.0(00.000*kW) 1-0:42.7.0(00.132*kW) 1-0:62.7.0(00.000*kW)
0-1:24.1.0(003) 0-1:96.1.0(4730303030303030303030303030303037) 0-1:24.2.1(260115180000W)(02785.123*m3)
"""
# What moves from one second to the next in a home: the clock, a register, powers, voltages and currents.
MOVING = "1.0.0 1.8.2 1.7.0 32.7.0 52.7.0 72.7.0 31.7.0 51.7.0 71.7.0 21.7.0 61.7.0 42.7.0".split()
BATCH = 10  # telegrams; short, so that some batches escape a busy machine's interruptions
BATCHES, TURNS = 20, 10

# Arguments: the number of batches. The files "moving" and "all" hold a batch each.
SCRIPT = """
import gc, json, sys, time

def load(name, size):
    telegrams = [text + b"\\r\\n" for text in open(name, "rb").read().split(b"\\r\\n\\0")]
    return [[text[at : at + size] for at in range(0, len(text), size)] for text in telegrams]

def heap():
    gc.collect()
    return gc.mem_alloc()

def feed(telegrams):
    for chunks in telegrams:
        for chunk in chunks:
            decoder.feed(chunk)

def cost(telegrams):
    feed(telegrams)
    before = heap()
    feed(telegrams)
    allocated, best = gc.mem_alloc() - before, 1 << 29
    for _ in range(int(sys.argv[1])):
        began = time.ticks_us()
        feed(telegrams)
        best = min(best, time.ticks_diff(time.ticks_us(), began))
    return best / len(telegrams), allocated / len(telegrams)

runs = load("moving", 8192), load("moving", 256), load("all", 8192)
before = heap()
from meterport import Decoder
decoder = Decoder(lambda reading: reading.pieces())
feed(runs[0])
held, text = heap() - before, decoder.reading.to_json()
costs = [cost(run) for run in runs]
assert decoder.messages == len(runs[0]) * (7 + 3 * int(sys.argv[1]))
print(json.dumps({"heap": held, "costs": costs, "json": text}))
"""


def telegram(second: int = 0, everything: bool = False) -> bytes:
    """The lines that move, or all lines, get this second as the last digit of their value."""
    lines = LINES.replace("96.13.0()", "96.13.0(4130)").split() if everything else LINES.split()
    for index, line in enumerate(lines):
        if everything or line[4 : line.index("(")] in MOVING:
            lines[index] = re.sub(r"\d(?=W?\)$|\*)", str(second), line)
        if everything and "24.1.0" in line:  # it has to stay a gas meter, so only its width changes
            lines[index] = f"0-1:24.1.0({3:0{2 + second % 2}})"
    body = "\r\n".join(["/SIM5\\2THREE-PHASE", "", *lines, "!"]).encode()
    return body + b"%04X\r\n" % crc_arc(0, 0, body, len(body))


def on_micropython(viper: bool, batches: int) -> dict[str, Any]:
    micropython = probe()
    arch = micropython.arch if viper else None
    with tempfile.TemporaryDirectory() as folder:
        build.write_tree(
            build.compile_tree(Path(meterport.__file__).parent, arch, "meterport/"), Path(folder)
        )
        for name, everything in ("moving", False), ("all", True):
            batch = [telegram(second, everything) for second in range(BATCH)]
            Path(folder, name).write_bytes(b"\0".join(batch).removesuffix(b"\r\n"))
        command = [*micropython.command, "-c", SCRIPT, str(batches)]
        return json.loads(subprocess.check_output(command, cwd=folder, env=os.environ | {"MICROPYPATH": ""}))


def on_dsmr_parser(batches: int) -> tuple[float, Decimal]:
    """Microseconds to parse a telegram and give its JSON, and the last one's second register."""
    from dsmr_parser import telegram_specifications
    from dsmr_parser.parsers import TelegramParser

    parser = TelegramParser(telegram_specifications.V5)
    texts = [telegram(second).decode() for second in range(BATCH)]
    best = min(timeit.repeat(lambda: parser.parse(texts[-1]).to_json(), number=1, repeat=batches * 3))
    return best * 1e6, parser.parse(texts[-1]).ELECTRICITY_USED_TARIFF_2.value


def run(quick: bool) -> None:
    compare = has_peer("dsmr_parser")
    # They take turns, so that a busy spell does not fall on one of them alone.
    turns = [
        (on_dsmr_parser(BATCHES) if compare else (0, None), on_micropython(True, BATCHES))
        for _ in range(1 if quick else TURNS)
    ]
    theirs, register = min(peer for peer, _ in turns)
    viper: dict[str, Any] = turns[0][1] | {
        "costs": list(map(min, zip(*(run["costs"] for _, run in turns), strict=True)))
    }
    plain = on_micropython(False, BATCHES)
    ours = json.loads(viper["json"], parse_float=Decimal)
    if viper["json"] != plain["json"] or register not in (None, ours["energy_import_t2_kwh"]):
        raise AssertionError("the decoders disagree")

    sizes = f"{len(telegram())} bytes in, {len(viper['json'])} out"
    print(f"  {sizes}; {len(MOVING)} of {len(LINES.split())} lines change; the best of many rounds")
    if theirs:
        print(f"  {'dsmr-parser on CPython':34}{theirs:8.1f} us")
    for label, (spent, allocated) in (
        ("meterport on MicroPython", viper["costs"][0]),
        ("  fed 256 bytes at a time", viper["costs"][1]),
        ("  with every line changed", viper["costs"][2]),
        ("  without viper", plain["costs"][0]),
    ):
        ratio = f"{theirs / spent:6.1f} x as fast" if theirs else ""
        print(f"  {label:34}{spent:8.1f} us {ratio} {allocated:6.0f} bytes allocated")
    print(f"  heap held by buffers and all code, none of it forgotten: {viper['heap'] / 1024:.1f} KB")
