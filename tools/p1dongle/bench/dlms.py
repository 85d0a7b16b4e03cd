"""HAN lists on MicroPython against amshan on CPython, and the cost of an encrypted telegram."""

import json
import os
import subprocess
import tempfile
import timeit
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import meterport
from p1dongle import build
from p1dongle.bench.harness import has_peer
from p1dongle.sim.interpreter import probe
from p1dongle.sim.meters.han import Aidon, Kaifa, Smarty

HOUR = datetime(2026, 1, 15, 17, tzinfo=UTC)
BATCH = 10  # short, so that some batches escape a busy machine's interruptions

# Arguments: batches, calls in a batch, and the keys. Every message starts with a fresh interpreter.
SCRIPT = """
import gc, json, sys, time
batches, batch = int(sys.argv[1]), int(sys.argv[2])
keys = [bytes.fromhex(key) for key in sys.argv[3:]]
message = open("message", "rb").read()
gc.collect()
before = gc.mem_alloc()
from meterport import Decoder
decoder = Decoder(lambda reading: None, *keys, merge=True)
decoder.feed(message)
gc.collect()
start = gc.mem_alloc()
decoder.feed(message)
allocated, best = gc.mem_alloc() - start, 1 << 29
for _ in range(batches):
    began = time.ticks_us()
    for _ in range(batch):
        decoder.feed(message)
    best = min(best, time.ticks_diff(time.ticks_us(), began))
assert decoder.messages == 2 + batches * batch
watts = decoder.reading.get("power_import_w")
print(json.dumps({"us": best / batch, "allocated": allocated, "heap": start - before, "watts": watts}))
"""


def on_micropython(folder: Path, message: bytes, batches: int, *keys: bytes) -> dict[str, Any]:
    (folder / "message").write_bytes(message)
    command = [*probe().command, "-c", SCRIPT, str(batches), str(BATCH), *(key.hex() for key in keys)]
    return json.loads(subprocess.check_output(command, cwd=folder, env=os.environ | {"MICROPYPATH": ""}))


def on_amshan(message: bytes, batches: int) -> tuple[float, Any]:
    """Microseconds from the bytes to named values, and the power."""
    from han.autodecoder import AutoDecoder
    from han.hdlc import HdlcFrameReader

    reader, decoder = HdlcFrameReader(False), AutoDecoder()

    def decode() -> Any:
        (frame,) = reader.read(message)
        return frame.is_valid and decoder.decode_message_payload(frame.payload or b"")

    watts = decode()["active_power_import"]  # which also lets it settle on the make
    return min(timeit.repeat(decode, number=1, repeat=batches * 2)) * 1e6, watts


def row(label: str, message: bytes, ours: dict[str, Any], theirs: str) -> None:
    print(
        f"  {label:24}{len(message):6}{theirs:>20}{ours['us']:9.1f} us"
        f"{ours['allocated']:9} B{ours['heap'] / 1024:8.1f} KB"
    )


def run(quick: bool) -> None:
    batches, compares = 20 if quick else 300, has_peer("han")
    print(
        f"  {'':24}{'bytes':>6}{'amshan':>12}{'ratio':>8}{'meterport':>12}{'allocated':>11}{'heap held':>11}"
    )
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        build.write_tree(
            build.compile_tree(Path(meterport.__file__).parent, probe().arch, "meterport/"), folder
        )
        for meter in Kaifa(), Aidon():
            for number, seconds in enumerate((meter.period, 20, 10), 1):
                message = meter.message(HOUR + timedelta(seconds=seconds))
                ours = on_micropython(folder, message, batches)
                theirs, watts = on_amshan(message, batches) if compares else (0, ours["watts"])
                if ours["watts"] != watts:
                    raise AssertionError("the decoders disagree")
                label = f"{type(meter).__name__} list {number}"
                row(label, message, ours, f"{theirs:.0f} us{theirs / ours['us']:6.1f} x" if theirs else "")
        message = Smarty().telegram(HOUR)
        for label, keys in ("tag checked", (Smarty.KEY, Smarty.AUTH_KEY)), ("key only", (Smarty.KEY,)):
            row(f"Smarty, {label}", message, on_micropython(folder, message, batches, *keys), "")
