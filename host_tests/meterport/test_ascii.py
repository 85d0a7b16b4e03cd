"""The ASCII decoder on every interpreter, its 32-bit proof, and its use of the heap."""

import json
import subprocess
import sys

import pytest

from host_tests.meterport.ascii.telegrams import DSMR5, read
from host_tests.support import overflow
from host_tests.support.interpreters import everywhere, results, run_micropython
from host_tests.support.system import ROOT
from p1dongle import build

CASES = "host_tests.meterport.ascii_cases"

test_case = everywhere(CASES)


def test_the_32_bit_check_reaches_every_statement_of_every_kernel():
    library = ROOT / "lib" / "meterport"
    files = {str(path) for path in [*library.glob("ascii/*.py"), *library.glob("*.py")]}
    files.discard(str(library / "openings.py"))  # that one belongs to the binary protocols' tests
    unreached = results(CASES, "32-bit")["unreached"]
    assert [place for place in unreached if place.rpartition(":")[0] in files] == []


@pytest.mark.parametrize(
    "statement",
    ["return a * a // a", "a += 2**31 - a", "return a << 15 >> 15", "return 1 >> a", "return b'x'[-1]"],
)
def test_the_32_bit_check_catches_what_64_bits_hide(statement):
    source = f"def viper(f): return f\n@viper\ndef kernel(a):\n    {statement}"
    plain = {}
    exec(source, plain)
    plain["kernel"](65536)
    with pytest.raises(overflow.KernelError):
        overflow.load(source)["kernel"](65536)


def test_a_p1_meter_needs_little_machine_code_and_the_library_few_kernels():
    library = ROOT / "lib" / "meterport"
    sources = {path.relative_to(library).as_posix(): path.read_text() for path in library.rglob("*.py")}
    assert sum(text.count("@micropython.") for name, text in sources.items() if name[:3] != "s1/") <= 10
    for arch in "xtensawin", "rv32imc":
        size = 0
        for name in "scan.py", "crc.py", "openings.py":  # the last one after line noise
            native, plain = (build.compile_source(sources[name].encode(), name, to) for to in (arch, None))
            size += len(native) - len(plain)
        assert 0 < size < 3500  # the bytecode that the kernels replace is under 500 bytes


def test_an_ordinary_meter_loads_no_rare_code():
    script = """
import sys
from host_tests.meterport.ascii.telegrams import DSMR5, Run, telegram
Run(telegram(*DSMR5), telegram(*DSMR5))
print(*sys.modules)
"""
    loaded = {name.rpartition(".")[2] for name in run_micropython(script).split()}
    assert "ascii" in loaded
    assert not loaded & {"openings", "dlms", "cosem", "recovery", "structure", "ratios", "options", "listing"}


def test_the_32_bit_check_covers_methods():
    source = "def viper(f): return f\nclass A:\n    @viper\n    def kernel(self, a): return a * a"
    kernel = overflow.load(source)["A"]().kernel
    assert kernel(3) == 9
    with pytest.raises(overflow.KernelError):
        kernel(65536)


def test_a_heap_without_room_for_a_text_costs_only_the_text():
    script = """
import gc
from host_tests.meterport.ascii.telegrams import telegram
from meterport import Decoder

decoder = Decoder(lambda reading: print(b"".join(reading.pieces()).decode()[:48]))
first, second = (telegram("1-0:14.7.0(50*Hz)", "0-0:96.13.0(%s)" % (hex * 1024)) for hex in ("41", "42"))
decoder.feed(first)
gc.collect()
held = pair = None
gaps = [[bytearray(1500), bytearray(1500)] for _ in range(6)]
try:
    while True:  # fill the heap, and then open gaps that are too short for the text
        held = held, None
except MemoryError:
    pass
for pair in gaps:
    pair[0] = None
decoder.feed(second)
"""
    with_text, without = run_micropython(script, heap="200K").splitlines()
    assert "text" in with_text and without == '{"protocol":"dsmr","frequency_hz":50}'


def test_a_new_field_is_one_line_in_the_table():
    script = """
from meterport import fields
table = fields.TABLE
for line, before in (
    (b"new_kwh 1-0:128.8.0", b"energy_absolute"),
    (b"new_a 1-0:90.7.0", b"frequency"),
    (b"new_text 0-0:96.1.2", b"text_message"),
    (b"new_history 1-0:99.1.0", b"power_failure_log"),
):
    table = [(kind, lines.replace(before, line + b"\\n" + before)) for kind, lines in table]
fields.TABLE = table
from host_tests.meterport.ascii.telegrams import DSMR5, read
new = "1-0:128.8.0(1*Wh)", "1-0:90.7.0(2*A)", "0-0:96.1.2(4142)", "1-0:99.1.0(0)(1-0:1.8.0)"
print(read(*DSMR5, *new, ct_ratio=2).to_json())
"""
    found = json.loads(subprocess.check_output([sys.executable, "-c", script], cwd=ROOT))
    new = {"new_kwh": 0.002, "new_a": 4, "new_text": "AB", "new_history": []}
    assert found == json.loads(read(*DSMR5, ct_ratio=2).to_json()) | new
