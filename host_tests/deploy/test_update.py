"""Updates of the whole firmware in the simulator: the command, refusals, rollbacks and power cuts."""

import base64
import hashlib
import http.client
import itertools
import json
import re
import struct
from types import SimpleNamespace
from unittest import mock

import pytest

from host_tests.deploy.support import MARK, Recording, digest, host_arch, packed, slot, state, version
from host_tests.support import heaps
from host_tests.support.dongle import HUB
from host_tests.support.system import free_port
from p1dongle import build, cli
from p1dongle.bench.memory import OUTPUTS, free_at_rest
from p1dongle.deploy import bundle, update
from p1dongle.sim.esp32.api import Reset
from p1dongle.sim.install import PASSWORD

pytestmark = pytest.mark.usefixtures("quick_polls")

SMALL = {"firmware/__init__.mpy": b"M" * 300}
UPLOAD_HEAP = 15 * 1024  # of the host's interpreter, from rest, with the web server's share


@pytest.fixture
def running(dongle):
    def make(**options):
        made = dongle(**{"heap": heaps.DEFAULT, "speed": 1000, "meter": None} | options)
        made.wait_for_log("joined as")
        return made

    return make


@pytest.fixture
def on_trial(dongle):
    """A dongle as an update to these files leaves it."""

    def make(files, settings=None, **changes):
        made = dongle(heap=heaps.DEFAULT, speed=2000, meter=None, settings=settings, start=False)
        trial = {"version": 1, "slot": "b", "state": "on trial", "count": 0, "excused": []} | changes
        made.flash.write_files({"/b/" + name: data for name, data in files.items()})
        made.write_file("/slot.json", json.dumps(trial).encode())
        return made

    return make


def post(dongle, data):
    return dongle.request("POST", "/api/update", data, password=True)


def begin_upload(dongle, data):
    """Returns the connection, on which the dongle waits for the rest."""
    connection = http.client.HTTPConnection("127.0.0.1", dongle.port(80))
    login = base64.b64encode(f"admin:{PASSWORD}".encode()).decode()
    headers = {"Content-Length": len(data), "Authorization": "Basic " + login}
    connection.request("POST", "/api/update", data[:3000], headers)
    dongle.wait_for(lambda: slot(dongle, "b"))
    return connection


def verdict(dongle):
    dongle.wait_for_log("[update] ")
    dongle.set_speed(20)  # a fast clock starves the test
    dongle.wait_for(lambda: dongle.radio["joined"])
    return dongle.get_json("/api/status")["update"]


def test_the_command_updates_a_busy_dongle_without_losing_a_telegram(running, broker, capsys):
    dongle = running(meter="dsmr5", speed=100, settings={"mqtt.host": "127.0.0.1", "mqtt.port": broker.port})
    dongle.stop()
    dongle.flash.write_files({"/b/" + name: data for name, data in version().items()})  # to be deleted
    connections = dongle.log.count("[mqtt] connected")
    dongle.start().wait_for_log("[mqtt] connected", connections + 1)
    dongle.run_for(30)  # past the announcements to Home Assistant
    settings, dropped = dongle.read_files()["/data/settings.json"], dongle.uart_dropped
    began = len(dongle.log)

    assert cli.main(["update", dongle.url]) == 0

    assert "has proved healthy" in capsys.readouterr().out
    assert slot(dongle, "b") == build.slot_files(host_arch()) and not slot(dongle, "a")
    assert dongle.evaluate("__import__('firmware').__file__").startswith("/b/")
    assert dongle.read_files()["/data/settings.json"] == settings
    assert dongle.resets == ["hard"] and "Error" not in dongle.log[began:].partition("reset: hard")[0]
    assert dongle.uart_dropped == dropped


@pytest.mark.long
def test_an_esp32_with_every_output_has_room_for_an_update(running, broker):
    settings = {"mqtt.host": "127.0.0.1", "mqtt.port": broker.port, "mqtt.interval": 0} | OUTPUTS
    dongle = running(chip="esp32", heap=None, meter="emucs", speed=100, settings=settings)
    dongle.wait_for_log("[mqtt] connected")
    dongle.run_for(130)  # until the discovery and the replay of the start are long over
    assert cli.main(["update", dongle.url]) == 0
    assert not dongle.get_json("/api/status").get("left_out")


def test_the_command_reports_a_rollback(running, tmp_path, capsys):
    dongle = running()
    (tmp_path / "bundle").write_bytes(packed(SMALL))
    assert cli.main(["update", dongle.url, "--bundle", str(tmp_path / "bundle")]) == 1
    assert "was rolled back: it crashed" in capsys.readouterr().err
    assert dongle.resets == ["hard"] * 4  # three starts of the new version, and one of the old


def test_the_command_explains_refusals(running, tmp_path, capsys):
    dongle = running()
    other = str(tmp_path / "c3.bundle")
    assert cli.main(["update", "--bundle", other, "--chip", "esp32c3"]) == 0
    for arguments, complaint in (
        ([dongle.url, "--bundle", other], "for another chip"),
        ([dongle.url, "--password", "not this one"], "wrong password"),
        ([f"127.0.0.1:{free_port()}"], "no answer from 127.0.0.1"),
        (["127.0.0.1:port"], "HOST is a name or an address"),
        (["--bundle", other], "needs --chip"),
        ([], "name a dongle"),
    ):
        assert cli.main(["update", *arguments]) == 1
        assert complaint in capsys.readouterr().err
    assert not dongle.resets


def test_the_command_tries_again_when_the_dongle_is_busy(running, tmp_path, capsys):
    dongle = running(heap=heaps.EVERYTHING)
    dongle.set_speed(10)
    (tmp_path / "bundle").write_bytes(packed(SMALL))
    other = begin_upload(dongle, packed(version()))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(update, "time", SimpleNamespace(sleep=lambda seconds: other.close()))
        assert cli.main(["update", dongle.url, "--bundle", str(tmp_path / "bundle"), "--wait", "0"]) == 0
    assert capsys.readouterr().out.count("busy with another change; trying again") == 1
    assert slot(dongle, "b") == SMALL


def edited(data, offset, layout, value):
    """With a SHA-256 that matches again."""
    body = bytearray(data[:-32])
    struct.pack_into(layout, body, offset, value)
    return bytes(body) + hashlib.sha256(body).digest()


def test_a_bad_bundle_changes_nothing(running):
    dongle, good = running(), packed(SMALL)
    before = slot(dongle, "a")
    names = ["../boot.py", "/boot.py", "boot.py", "firmware", "firmware/../../main.py", "firmware//x"]
    names += ["firmware/x/", "firmware/a\0b", "firmware/é", "firmware/" + "x" * 99, "firmware/a/b/c/d/e"]
    for data, complaint in (
        (b"", "cut short"),
        (b"PK\3\4" + bytes(99), "not a bundle"),
        (packed({}), "not a bundle"),
        (edited(good, 4, "B", 2), "format 2"),
        (edited(good, 5, "B", 7), ".mpy version"),
        (edited(good, 6, "B", good[6] ^ 1), ".mpy version"),
        (bundle.pack(SMALL, "xtensawin"), "another chip"),
        (good[:-1], "should have"),
        (good + b"x", "should have"),
        (good[:99] + b"x" + good[100:], "SHA-256"),
        (good[:-1] + bytes([good[-1] ^ 1]), "SHA-256"),
        (edited(good, 7, "<H", 2), "damaged"),
        (edited(good, 9, "<H", 500), "the flash lacks"),
        (edited(good, 16, "<I", 1 << 31), "larger than"),
        (packed({"firmware/x": b"", "firmware/x/y": b""}), "the update failed"),
        *((packed(SMALL | {name: b"x"}), "not allowed") for name in names),
    ):
        response = post(dongle, data)
        assert response.status == 400 and complaint in response.json()["error"], data
        assert not slot(dongle, "b")
    assert slot(dongle, "a") == before and state(dongle)["slot"] == "a" and not dongle.resets


def test_a_flash_that_fills_up_refuses_the_update_and_gets_its_room_back(running):
    dongle = running()
    free = dongle.evaluate("__import__('os').statvfs('/')[3]")
    dongle.stop()
    dongle.write_file("/data/filler", bytes((free - 40) * 4088))
    dongle.start()
    response = post(dongle, edited(packed({"firmware/big": bytes(500_000)}), 9, "<H", 1))
    assert "the flash is full" in response.json()["error"]
    assert not slot(dongle, "b") and state(dongle)["slot"] == "a"


@pytest.mark.parametrize(
    ("sources", "why"),
    [
        ({"__init__": "import time\nwhile True: time.sleep(1)"}, "it hung"),
        ({"__init__": "raise SystemExit"}, "it crashed"),
        ({"web/__init__": "import missing"}, "its web server did not start"),
        ({"journal/__init__": "import missing"}, "its quarters part kept failing"),
        ({"net/__init__": "import missing"}, "it found no network"),
        ({"update/trial": "import missing"}, "it crashed"),
    ],
)
@pytest.mark.long
def test_an_unhealthy_version_is_rolled_back(on_trial, sources, why):
    dongle = on_trial(version(sources), count=10).start()
    assert verdict(dongle).startswith("rolled back: " + why)
    assert dongle.evaluate("__import__('firmware').__file__").startswith("/a/")


def test_a_version_whose_code_for_the_next_update_does_not_load_is_rolled_back(on_trial):
    real = build.compile_source

    def compile_source(source, name, arch):
        """The build has moved this check of a body out of its file."""
        return real(source + b"\nimport missing" * (b"too many members" in source), name, arch)

    with mock.patch.object(build, "compile_source", compile_source):
        files = build.slot_files(host_arch())
    assert verdict(on_trial(files, count=10).start()).startswith("rolled back: ImportError")


def test_restarts_for_lack_of_memory_on_trial_cost_no_extra(on_trial):
    dongle = on_trial(version(), {"modbus.port": 502})
    dongle.set_speed(20)
    dongle.start()
    for count in 1, 2, 3:
        dongle.wait_for_port(502)
        dongle.evaluate_later(f"{HUB}.restart('out of memory', True)")
        dongle.wait_for_log("starts after: out of memory", count)
    assert verdict(dongle).startswith("rolled back") and dongle.get_json("/api/status")["left_out"] == {}


def test_what_failed_before_the_update_is_excused(on_trial):
    dongle = on_trial(version({"journal/__init__": "import missing"}), excused=["quarters"]).start()
    assert verdict(dongle) == "installed" and "quarters" in dongle.get_json("/api/status")["failures"]


def test_a_start_that_cannot_be_counted_goes_to_the_old_version(on_trial):
    assert verdict(on_trial(SMALL, count=None).start()) == "rolled back: its start could not be recorded"


def test_a_dongle_that_has_only_its_portal_can_be_updated(dongle):
    made = dongle(heap=heaps.DEFAULT, speed=1000, meter=None, networks=[])
    made.wait_for_log("[portal] open")
    assert post(made, packed(version())).status == 200
    made.wait_for_log("proved healthy")


def test_power_cuts_do_not_condemn_a_version_nor_does_it_take_an_update_on_trial(on_trial):
    dongle = on_trial(version(), count=5)
    dongle.set_speed(20)
    dongle.start()
    for start in range(1, 5):
        dongle.wait_for_log("starts after", start)
        dongle.power_cut()
    dongle.wait_for_log("starts after", 5)
    assert "still on trial" in post(dongle, packed(SMALL)).json()["error"]
    dongle.set_speed(2000)
    assert verdict(dongle) == "installed" and state(dongle)["slot"] == "b"


def test_a_version_gets_another_trial_if_the_router_was_away(on_trial):
    dongle = on_trial(version(), count=10)
    dongle.set_wifi(False)
    dongle.start().wait_for_log("rolled back: it found no network")
    dongle.run_for(130)
    dongle.set_wifi(True)
    dongle.wait_for_log("proved healthy")
    assert state(dongle) == {"version": 1, "slot": "b", "state": "installed"}


@pytest.mark.parametrize("text", [b"", b"[]", b'{"slot": 7, "state": "x"}'])
def test_a_damaged_slot_choice_starts_slot_a(dongle, text):
    made = dongle(heap=heaps.DEFAULT, speed=100, meter=None, start=False)
    made.write_file("/slot.json", text)
    assert made.start().get_json("/api/status")["update"] == "installed"


def test_an_ordinary_start_writes_nothing_and_keeps_nothing(on_trial):
    dongle = on_trial(version(), state="installed")
    dongle.set_speed(20)  # the parts save things of their own after some minutes
    dongle.start()
    dongle.wait_for_log("joined as")
    recording = Recording(dongle)
    dongle.board.force(Reset("hard"))
    dongle.wait_for_log("joined as", 2)
    assert not recording.writes
    loaded = dongle.evaluate("list(__import__('sys').modules) + dir(__import__('__main__'))")
    assert "start" not in loaded
    dongle.run_for(2)
    assert not [
        name for name in dongle.evaluate("list(sys.modules)") if re.fullmatch(r"m|n\d+", name)
    ]  # on demand


def test_the_estimate_of_a_slots_blocks_is_close_and_not_too_low(dongle):
    flash, files = dongle(firmware=False, start=False).flash, build.slot_files("rv32imc")
    with flash.mounted() as empty:
        before = empty.used_block_count
    flash.write_files({"/a/" + name: data for name, data in files.items()})
    with flash.mounted() as filled:
        used = filled.used_block_count - before
    print(f"a slot takes {used} blocks for {sum(map(len, files.values()))} bytes")
    assert 0 <= bundle.blocks(files) - used <= 10


@pytest.mark.parametrize(
    "every", [False, pytest.param(True, marks=[pytest.mark.slow, pytest.mark.timeout(1800)])]
)
def test_a_power_cut_at_any_write_leaves_the_old_or_the_new_version(on_trial, tmp_path, every):
    dongle = on_trial(version() | {MARK: b"stale"}, slot="a", state="installed").start()
    dongle.wait_for_log("joined as")
    old, new, files = slot(dongle, "a"), version(), dongle.read_files()
    recording = Recording(dongle)
    assert post(dongle, packed(new)).status == 200
    dongle.wait_for_log("proved healthy")
    dongle.stop()

    starts = recording.cut(range(len(recording.writes)) if every else recording.sample(), tmp_path)

    print(f"{len(starts)} cuts in {len(recording.writes)} writes")
    order = [key for key, _ in itertools.groupby((start["slot"], start["digest"]) for start in starts)]
    assert order == [("/a", digest(old)), ("/b", digest(new))]
    for start in starts:
        assert start["files"] == {path: hashlib.sha256(files[path]).hexdigest() for path in start["files"]}


def test_an_upload_is_not_taken_for_an_extra_that_does_not_fit(running, broker):
    settings = {"modbus.port": 502, "mqtt.host": "127.0.0.1", "mqtt.port": broker.port}
    dongle = running(meter="dsmr5", speed=50, settings=settings)
    dongle.run_for(20)
    assert post(dongle, packed(version())).status == 200
    dongle.set_speed(1000)
    assert verdict(dongle) == "installed" and "no memory for" not in dongle.log


@pytest.fixture
def cramped(on_trial):
    """The last start of a trial, with Modbus on and only so much heap free."""

    def make(free, turns=0):
        dongle = on_trial(version(), {"modbus.port": 502}, count=10)
        dongle.set_speed(1)  # or the trial would be over first
        dongle.start().wait_for_port(502)
        dongle.evaluate(f"setattr({HUB}.queue, 'running', {HUB}.queue.running + {turns})")
        heaps.fill(dongle, free)
        dongle.set_speed(2000)
        return dongle

    return make


@pytest.mark.long
def test_a_version_that_crowds_out_an_extra_is_rolled_back_and_the_extra_runs_again(cramped):
    dongle = cramped(7_000)
    assert verdict(dongle) == "rolled back: it left too little memory" and "no memory for" not in dongle.log
    status = dongle.get_json("/api/status")
    assert status["failures"] == {} and "modbus" in status


def test_a_version_that_takes_the_last_byte_is_rolled_back(cramped):
    assert verdict(cramped(0)).startswith("rolled back")


@pytest.mark.long
def test_room_that_a_replay_takes_is_not_held_against_a_version(cramped):
    cramped(7_000, turns=1).wait_for_log("proved healthy")


def test_room_that_an_outage_takes_is_not_held_against_a_version(on_trial):
    dongle = on_trial(
        version(), {"mqtt.host": "127.0.0.1", "mqtt.port": free_port(), "modbus.port": 502}, count=10
    )
    dongle.set_meter("dsmr5")
    dongle.set_wifi(False)
    dongle.start().wait_for_log("[update] ")
    assert "rolled back: it found no network" in dongle.log  # which earns it another trial


def test_a_power_cut_in_a_trial_does_not_bring_back_what_was_left_out(running):
    dongle = running(settings={"s1.enabled": True}, meter="dsmr5", speed=300, heap=heaps.TINY)
    dongle.wait_for_log("starts after: no memory for s1")
    dongle.set_speed(50)
    dongle.run_for(5)
    assert post(dongle, packed(version())).status == 200
    dongle.set_speed(2)  # or the trial would be over first
    dongle.wait_for_log("starts after: update")
    dongle.power_cut()
    dongle.set_speed(2000)
    assert verdict(dongle) == "installed" and list(dongle.get_json("/api/status")["failures"]) == ["s1"]


def test_a_client_that_leaves_halfway_costs_little_heap_and_leaves_nothing(running):
    dongle, data = running(), packed(version())
    assert post(dongle, data[:15]).status == 400  # so that the names it uses are interned already
    before = free_at_rest(dongle)
    dongle.set_speed(1)
    connection = begin_upload(dongle, data)
    dongle.run_for(1)  # until it has written what came, and waits for more
    during = dongle.heap_free()
    connection.close()
    print(f"an upload holds {before - during} bytes")
    assert before - during < UPLOAD_HEAP
    dongle.wait_for(lambda: not slot(dongle, "b"))
    assert state(dongle)["slot"] == "a" and not dongle.resets


def test_after_a_power_cut_in_mid_update_the_next_one_works(running):
    dongle, data = running(), packed(version())
    dongle.cut_power_at_write(300)
    with pytest.raises(ConnectionError):
        post(dongle, data)
    dongle.wait_for_log("joined as", 2)
    assert slot(dongle, "b") and post(dongle, data).status == 200
    assert verdict(dongle) == "installed" and slot(dongle, "b") == version()


@pytest.mark.long
def test_a_trial_ends_although_no_memory_is_left_for_its_verdict(on_trial):
    trial = (build.device_root() / "firmware" / "update" / "trial.py").read_text()
    trial += "def _fault(*_):\n    raise MemoryError\nexplain = _fault"
    files = build.slot_files(host_arch(), {"firmware/update/trial.py": trial})
    assert verdict(on_trial(files).start()).startswith("rolled back")
