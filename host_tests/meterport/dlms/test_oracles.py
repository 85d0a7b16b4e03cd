"""Our inputs and results against independent implementations: cryptography, gurux-dlms and amshan."""

import random
from datetime import UTC, datetime
from itertools import islice

import pytest
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from gurux_dlms import GXByteBuffer
from gurux_dlms.GXDLMSSettings import GXDLMSSettings
from gurux_dlms.internal._GXCommon import _GXCommon
from gurux_dlms.internal._GXDataInfo import _GXDataInfo
from han import aidon, hdlc, kaifa, kamstrup

from host_tests.meterport.dlms import lists, wire
from host_tests.support.interpreters import run_micropython
from meterport.cosem.items import read_body
from meterport.dlms.gcm import Gcm
from p1dongle.sim.meters import han
from p1dongle.sim.meters.household import Household

HOUR = datetime(2026, 7, 1, 16, tzinfo=UTC)
AMSHAN_NAMES = {
    "active_power_import": ("power_import_w", 1),
    "active_power_export": ("power_export_w", 1),
    "reactive_power_import": ("reactive_power_import_var", 1),
    "active_power_import_total": ("energy_import_kwh", 1000),
    "active_power_export_total": ("energy_export_kwh", 1000),
    "reactive_power_import_total": ("reactive_energy_import_kvarh", 1000),
    **{f"current_l{n}": (f"current_l{n}_a", 1) for n in (1, 2, 3)},
    **{f"voltage_l{n}": (f"voltage_l{n}_v", 1) for n in (1, 2, 3)},
}


def gcm_inputs():
    rng = random.Random(1)
    for size in [*range(70), 1023, 4100]:
        yield rng.randbytes(16), rng.randbytes(12), rng.randbytes(rng.randrange(40)), rng.randbytes(size)


def test_gcm_agrees_with_cryptography():
    for key, nonce, associated, plain in gcm_inputs():
        gcm, data = Gcm(key), bytearray(b"<" + plain + b">")
        gcm.crypt(nonce, data, 1, len(data) - 1)
        tag = gcm.tag(nonce, associated, data, 1, len(data) - 1)
        assert data[1:-1] + tag == AESGCM(key).encrypt(nonce, plain, associated)
        assert data[0 :: len(data) - 1] == b"<>"


@pytest.mark.parametrize("viper", [True, False])
def test_gcm_on_cryptolib_agrees_too(viper, tmp_path):
    script = """
import sys
from meterport.dlms.gcm import Gcm
for case in open(sys.argv[1]).read().split():
    key, nonce, associated, plain = map(bytes.fromhex, case.split(","))
    gcm, data = Gcm(key), bytearray(plain)
    gcm.crypt(nonce, data, 0, len(data))
    print((data + gcm.tag(nonce, associated, data, 0, len(data))).hex())
"""
    cases = [",".join(part.hex() for part in case) for case in gcm_inputs()]
    wanted = [AESGCM(key).encrypt(nonce, plain, more).hex() for key, nonce, more, plain in gcm_inputs()]
    (tmp_path / "cases").write_text("\n".join(cases))
    assert run_micropython(script, str(tmp_path / "cases"), viper=viper).split() == wanted


@pytest.mark.parametrize("name", [name for name in lists.LISTS if name != "czech"])  # that is not A-XDR
def test_gurux_reads_the_same_numbers_from_each_body(name):
    def numbers(value):
        if isinstance(value, list):
            is_scaler = [type(part).__name__ for part in value] == ["GXInt8", "GXEnum"]
            return [] if is_scaler else [found for part in value for found in numbers(part)]
        return [int(value)] if isinstance(value, int) else []

    body = lists.LISTS[name][0]
    buffer = GXByteBuffer(body)
    tree = _GXCommon.getData(GXDLMSSettings(False, None), buffer, _GXDataInfo())
    described = body[2:3] + body[4:7] == b"\1\2\4\x12"
    theirs = numbers(tree[1:] if described else tree)
    assert buffer.position == len(body)
    items, whole = read_body(bytearray(wire.push(body)))
    assert whole and [item.value for item in items if isinstance(item.value, int)] == theirs


def assert_amshan_agrees(frame, vendor):
    (found,) = hdlc.HdlcFrameReader(False).read(frame)
    assert found.is_valid
    theirs, ours = vendor.decode_frame_content(found.payload), wire.one(frame)
    assert ours.get("meter_id") == theirs.get("meter_id")
    for their_name, (name, factor) in AMSHAN_NAMES.items():
        value = float(ours[name]) * factor if name in ours else None
        assert value == pytest.approx(theirs.get(their_name), abs=1e-4), name


@pytest.mark.parametrize("name", [name for name in lists.LISTS if name[:5] == "kaifa" or name == "kamstrup"])
def test_amshan_agrees_on_our_lists(name):
    frame = wire.hdlc(wire.push(lists.LISTS[name][0], b"\x0c" + wire.clock()))
    assert_amshan_agrees(frame, kamstrup if name == "kamstrup" else kaifa)


@pytest.mark.parametrize(
    ("meter", "vendor"), [(han.Kaifa, kaifa), (han.Aidon, aidon), (han.Kamstrup, kamstrup)]
)
def test_amshan_agrees_on_the_simulated_meters(meter, vendor):
    for _, frame in islice(meter().messages(HOUR), 7):
        assert_amshan_agrees(frame, vendor)


def test_simulated_kaifa_keeps_its_schedule():
    times, frames = zip(*islice(han.Kaifa().messages(HOUR.replace(microsecond=700_000)), 11))
    run = wire.Run(b"".join(frames))
    assert [round(time, 3) for time in times] == [1.3 + 2 * n for n in range(11)]
    assert [len(objects) for objects in run.objects] == [1, 1, 1, 1, 18, 1, 1, 1, 1, 13, 1]
    assert run.readings[4]["timestamp"] == "2026-07-01T18:00:10+02:00"
    assert round(float(run.readings[4]["energy_import_kwh"]) * 1000) == Household().at(HOUR).import_wh


def test_simulated_smarty_needs_its_key():
    _, message = next(han.Smarty().messages(HOUR))
    fields = wire.one(message, key=han.Smarty.KEY, auth_key=han.Smarty.AUTH_KEY)
    wire.has(fields, protocol="dsmr", meter_id="SAG1030700000042", power_w=str(Household().at(HOUR).power_w))
    assert wire.Run(message, None, None).decoder.undecrypted == 1
