"""The binary decoders on every interpreter, their 32-bit proof, and what they load."""

import json
import random

from host_tests.meterport.dlms.stream_cases import PUSH, SHORT, TELEGRAM
from host_tests.meterport.dlms.wire import hdlc, seal
from host_tests.support.interpreters import everywhere, results, run_micropython

CASES = "host_tests.meterport.dlms.cases"

test_case = everywhere(CASES)


def test_the_32_bit_check_reaches_every_statement_of_every_kernel():
    unreached = results(CASES, "32-bit")["unreached"]
    assert [place for place in unreached if "/meterport/dlms/" in place or "/openings.py" in place] == []


def loaded_by(data, tmp_path):
    """The readers' modules that MicroPython holds after these bytes, which arrive five at a time."""
    (tmp_path / "input").write_bytes(data)
    script = """
import json, sys
from meterport import Decoder
decoder = Decoder(lambda reading: reading.encode(), bytes(range(16)), merge=True)
data = open(sys.argv[1], "rb").read()
for at in range(0, len(data), 5):
    decoder.feed(data[at : at + 5])
decoder.idle()
print(json.dumps([name[10:] for name in sys.modules if name[10:14] in ("dlms", "asci", "cose")]))
"""
    return set(json.loads(run_micropython(script, str(tmp_path / "input"))))


def test_noise_and_ascii_load_nothing_of_dlms(tmp_path):
    rng = random.Random(1)
    too_fast = bytes(rng.choices(b"\x00\x06\x18\x1e\x60\x66\x78\x7e\x80\x86\x98\x9e\xe0\xf8\xfe", k=100_000))
    assert loaded_by(rng.randbytes(300_000) + too_fast, tmp_path) == set()
    assert not any("dlms" in name for name in loaded_by(TELEGRAM * 3 + b"hookh~", tmp_path))


def test_a_han_meter_loads_only_the_layers_that_it_uses(tmp_path):
    plain = loaded_by(hdlc(SHORT) * 2, tmp_path)
    unused = {"ascii", "dlms.gcm", "dlms.cipher", "dlms.mbus", "dlms.bare", "dlms.transfer", "cosem.landis"}
    assert "dlms.hdlc" in plain and not plain & unused
    sealed = b"".join(hdlc(seal(PUSH, counter=bytes((0, 0, 0, n)))) for n in range(200))
    assert "ascii" not in loaded_by(sealed, tmp_path)
    assert "cosem" not in loaded_by(seal(TELEGRAM), tmp_path)
