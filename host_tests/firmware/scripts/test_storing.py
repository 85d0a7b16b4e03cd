"""How scripts come and go: over HTTP, by the command, with mpremote, and through backups and updates."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from host_tests.deploy.support import packed, version
from host_tests.firmware.scripts.support import RUNNING, example
from host_tests.support.dongle import HUB
from host_tests.support.system import ROOT
from p1dongle import cli
from p1dongle.scripts import source
from p1dongle.sim.install import PASSWORD

HELLO = "print('hello', repr('Zoë'))\n"


def command(*words):
    return cli.main([*map(str, words), "--password", PASSWORD])


def test_the_calls_need_the_password_and_state_their_limits(scripted):
    def put(name, body, **options):
        answer = device.request("PUT", f"/api/scripts/{name}", body, **{"password": True} | options)
        return answer.status, answer.json().get("error")

    scripts = scripted()
    device = scripts.device
    for method in "GET", "PUT", "DELETE":
        assert device.request(method, "/api/scripts/a", b"").status == 401
    assert put("a", b"1", headers={"Origin": "http://other.test"})[0] == 403
    for name in "", "..", "../settings", "a%2Fb", "a.b", "x" * 25:
        assert put(name, b"1") == (400, "a script's name has 1 to 24 of A-Z, a-z, 0-9, _ and -")
    assert put("a", b"") == (400, "the script is empty")
    assert put("a", b"#" * 8001) == (413, "the body may be at most 8000 bytes")
    assert device.get("/api/scripts/a", password=True).status == 404
    assert device.request("POST", "/api/scripts/a", b"1", password=True).status == 405
    assert scripts.reports() == {} and not any("script" in path for path in device.read_files("/data"))

    longest = (HELLO.replace("\n", "\r\n") + "# <b>\r\n" * 2000).encode()[:7997]
    assert put("Hello-1.py", b"\xef\xbb\xbf" + longest) == (200, None)
    assert scripts.wait_for_print("hello") == "Zoë"
    answer = device.get("/api/scripts/Hello-1", password=True)
    assert (answer.body, answer.headers["Content-Type"]) == (longest, "text/plain; charset=utf-8")
    assert [put(name, b"1")[0] for name in "bcdb"] == [200] * 4
    assert put("e", b"1") == (409, "a dongle holds at most 4 scripts")
    device.wait_for(lambda: scripts.reports() == dict.fromkeys(["Hello-1", *"bcd"], RUNNING), "all four")
    assert len(scripts.printed("hello")) == 1  # the others did not restart it


def test_a_dongle_without_scripts_loads_none_of_their_code(scripted):
    def parts():
        return device.evaluate(f"[job.name for job in {HUB}.jobs]")

    scripts = scripted()
    device = scripts.device
    assert scripts.reports() == {} and device.get("/api/backup", password=True).body[4] == 1
    assert "scripts" not in parts() and not device.evaluate("'firmware.scripts' in sys.modules")
    scripts.put("hello", HELLO)
    assert "scripts" in parts() and device.evaluate("'firmware.scripts' in sys.modules")
    scripts.remove("hello")
    device.wait_for(lambda: "scripts" not in parts(), "their part to go")


def test_the_command_adds_lists_and_removes(scripted, tmp_path, capsys):
    url, good, bad = scripted().device.url, tmp_path / "good.py", tmp_path / "bad.py"
    good.write_text(HELLO, "utf-8-sig", newline="\r\n")
    bad.write_text("def on_reading(reading):\n    raise ValueError('\\x1b[2J')\n")
    outcomes = [
        (command("script", url, *words), "".join(capsys.readouterr()).strip())
        for words in (
            ["list"],
            ["add", good],
            ["add", bad],
            ["list"],
            ["remove", "bad.py"],
            ["remove", "bad"],
        )
    ]
    failed = "bad: failed (bad.py, line 2: ValueError:  [2J)"
    assert outcomes == [
        (0, "No scripts."),
        (0, "good: running"),
        (1, failed),
        (0, failed + "\ngood: running"),
        (0, "Removed bad.py."),
        (1, "p1dongle script: no script is named bad; the dongle has good"),
    ]


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("my script.py", b"1", "rename my script.py"),
        ("none.py", None, "cannot read"),
        ("a.py", b"\n", "is empty"),
        ("a.py", b"#" * 8001, "has 8001 bytes, and a script may have 8000"),
        ("a.py", "# é".encode("utf-16"), "is not UTF-8"),
    ],
)
def test_a_wrong_file_is_refused_before_a_dongle_is_asked(name, data, cause, tmp_path, capsys):
    if data:
        (tmp_path / name).write_bytes(data)
    assert command("script", "127.0.0.1:1", "add", tmp_path / name) == 1 and cause in capsys.readouterr().err
    assert cli.main(["sim", "--script", str(tmp_path / name)]) == 1 and cause in capsys.readouterr().err


def test_the_command_has_the_firmwares_limits():
    limits = dict(re.findall(r"(\w+) = const\((\d+)\)", (ROOT / "firmware/scripts/files.py").read_text()))
    assert (source.MAX_SCRIPTS, source.MAX_BYTES) == (int(limits["MAX_SCRIPTS"]), int(limits["MAX_BYTES"]))
    longest = "x" * int(limits["_LONGEST_NAME"])
    assert source.NAME.fullmatch(longest) and not source.NAME.fullmatch(longest + "x")


@pytest.mark.long
def test_plain_mpremote_adds_them_and_what_is_over_a_limit_is_named(scripted, tmp_path):
    files = {"a": HELLO, "b c": "1", "big": "#" * 8001, "d": "1", "e": "print('fifth', 5)", ".hidden": "1"}
    (tmp_path / "scripts").mkdir()
    for name, text in files.items():
        (tmp_path / "scripts" / f"{name}.py").write_text(text, "utf-8")
    scripts = scripted()
    mpremote = [Path(sys.executable).with_name("mpremote"), "connect", scripts.device.serial_port]
    subprocess.run([*mpremote, "cp", "-r", "scripts", ":/data/", "+", "reset"], cwd=tmp_path, check=True)
    scripts.wait_until_stopped("e")
    assert {name: report["problem"] for name, report in scripts.reports().items()} == {
        "a": "",
        "b c": "a script's name has 1 to 24 of A-Z, a-z, 0-9, _ and -",
        "big": "a script may be at most 8000 bytes",
        "d": "",
        "e": "a dongle holds at most 4 scripts",
    }
    assert command("script", scripts.device.url, "remove", "b c") == 0
    assert scripts.wait_for_print("fifth") == 5


@pytest.mark.long
def test_they_move_with_a_backup_and_outlast_an_update(scripted, tmp_path, capsys):
    counts = "import dongle\nprint('recalled', dongle.recall('n'))\ndongle.remember('n', 7)\n"
    old, new, file = scripted(), scripted(), tmp_path / "backup"
    old.put("counts", counts), old.put("surplus", example("surplus"))
    new.put("counts", "# " + "longer " * 100), new.put("own", HELLO)
    assert command("backup", old.device.url, "-o", file) == 0
    assert file.read_bytes()[4] == 2 and "any token" in capsys.readouterr().out
    new.put("third", "1"), new.put("fourth", "1")
    assert (
        command("restore", file, new.device.url) == 1
        and "at most 4 scripts; remove" in capsys.readouterr().err
    )
    new.remove("third"), new.remove("fourth")
    assert command("restore", file, new.device.url) == 0
    assert new.wait_for_print("recalled") == 7

    bundle = packed(version())
    assert new.device.request("POST", "/api/update", bundle, password=True).status == 200
    assert new.wait_for_print("recalled", 2) == 7
    new.device.wait_for(lambda: new.reports() == dict.fromkeys(["counts", "own", "surplus"], RUNNING), "all")
    assert new.device.get_json("/api/status")["update"] == "on trial"
    assert new.device.get("/api/scripts/surplus", password=True).text == example("surplus")
