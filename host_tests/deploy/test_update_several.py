"""`p1dongle update` with several hosts: mocks for every ending, and simulated dongles for the whole."""

import getpass
import sys
from types import SimpleNamespace

import pytest

from host_tests.deploy.mock_dongle import MockDongle
from host_tests.deploy.support import packed, slot, version
from host_tests.support import heaps
from host_tests.support.system import free_port
from p1dongle import build, cli
from p1dongle.deploy import bundle, login, update
from p1dongle.sim.install import PASSWORD

pytestmark = pytest.mark.usefixtures("quick_polls")

UPDATED = "updated from 1.0 to 2.0"
CRASHES = {"update": "rolled back: it crashed", "version": "1.0"}
HOSTILE = "[red]x[/red]\x1b[2J\x9b\r\n\u202e"
TAMED = "[red]x[/red] [2J"


def files_for(arch):
    return {"firmware/arch": arch.encode()}


@pytest.fixture
def compiled(monkeypatch):
    """Stands in for the compiler, and lists what it was asked for."""
    architectures = []
    monkeypatch.setattr(build, "slot_files", lambda arch: architectures.append(arch) or files_for(arch))
    return architectures


@pytest.fixture
def mock(quick_polls, compiled, monkeypatch):
    monkeypatch.setattr(update, "POLL_S", 0.005)
    monkeypatch.setattr(login, "RETRY_S", 0)
    made = []
    yield lambda **options: made.append(MockDongle(**options)) or made[-1]
    for one in made:
        one.close()


@pytest.fixture
def command(capsys):
    def run(*words):
        status = cli.main(["update", *(getattr(word, "host", word) for word in words)])
        out, err = capsys.readouterr()
        lines = [line.split(maxsplit=1) for line in out.partition("\n\n")[2].splitlines()]
        hosts, endings = [line[0] for line in lines], [line[1] for line in lines]
        return SimpleNamespace(status=status, out=out, err=err, hosts=hosts, endings=endings)

    return run


@pytest.fixture
def typing(quick_polls, monkeypatch):
    """Gives these answers at the prompts, which it lists."""

    def start(*answers):
        prompts = []
        monkeypatch.delenv("P1DONGLE_PASSWORD")
        monkeypatch.setattr(sys, "stdin", SimpleNamespace(isatty=lambda: True))
        monkeypatch.setattr(
            getpass, "getpass", lambda prompt: prompts.append(prompt) or answers[len(prompts) - 1]
        )
        return prompts

    return start


def test_each_dongle_is_updated_once_in_order_from_one_build_for_its_chip(mock, command, compiled):
    architectures = ["rv32imc", "xtensawin", "rv32imc"]
    dongles = [mock(arch=arch) for arch in architectures]
    run = command(*dongles, dongles[0], f"http://{dongles[1].host}/", "--drop-journal")
    assert (run.status, run.err) == (0, "")
    assert run.hosts == [dongle.host for dongle in dongles] and run.endings == [UPDATED] * 3
    assert compiled == ["rv32imc", "xtensawin"]
    for dongle, arch in zip(dongles, architectures):
        assert dongle.taken == [bundle.pack(files_for(arch), arch)]
        assert "/api/update?drop_journal=1" in dongle.paths


def test_one_host_has_no_summary(mock, command):
    run = command(mock())
    assert (run.status, run.err, run.hosts) == (0, "", [])
    assert run.out.endswith("\nUpdated: 2.0 has proved healthy.\n")
    run = command(mock(after=CRASHES))
    assert (run.status, run.hosts) == (1, [])
    assert run.err == "p1dongle update: the update was rolled back: it crashed. The dongle runs 1.0 again\n"


@pytest.mark.parametrize("bad", ["127.0.0.1:port", "", "127.0.0.1\x1b[2J"])
def test_a_bad_name_is_found_before_anything_is_sent(mock, command, bad):
    first = mock()
    run = command(first, bad)
    assert run.status == 1 and repr(bad) in run.err and not first.paths


def test_a_dongle_that_fails_does_not_stop_the_others(mock, command):
    causes = {
        f"127.0.0.1:{free_port()}": "no answer from",
        mock(password="another"): "wrong password",
        mock(refusal=(400, "the flash is full")): "the flash is full",
        mock(refusal=(503, "short of memory")): "short of memory",
        mock(before={"update": "on trial"}): "still on trial",
        mock(before={"mpy": 5}): ".mpy version 5",
        mock(before={"mpy": None}): "does not answer like a p1dongle",
    }
    run = command(*causes, mock())
    assert run.status == 1 and run.endings[len(causes) :] == [UPDATED]
    for ending, cause in zip(run.endings, causes.values()):
        assert ending.startswith("failed: ") and cause in ending and cause in run.err


@pytest.mark.parametrize(
    ("options", "ending"),
    [
        ({"after": CRASHES}, "rolled back: it crashed"),
        ({"after": {"update": "on trial"}}, "no verdict: waited 0.2 s"),
        ({"later": (503, "short of memory")}, "no verdict: waited 0.2 s"),
        ({"later": (404, "no such call")}, "no verdict: the dongle refused: no such call"),
        ({"confirms": False}, "no verdict: it fell silent at the end of the upload"),
    ],
)
def test_a_rollback_or_silence_stops_the_run_unless_told_otherwise(mock, command, options, ending):
    last = mock()
    run = command(mock(), mock(**options), last, "--wait", "0.2")
    assert (run.status, run.endings) == (1, [UPDATED, ending, "not tried"])
    assert "--keep-going" in run.out and not last.paths
    run = command(mock(**options), last, "--wait", "0.2", "--keep-going")
    assert (run.status, run.endings) == (1, [ending, UPDATED])


def test_without_waiting_nothing_stops_the_run(mock, command):
    run = command(mock(after=CRASHES), mock(), "--wait", "0")
    assert (run.status, run.endings) == (0, ["sent", "sent"])
    run = command(mock(confirms=False), mock(), "--wait", "0")
    assert run.status == 1 and run.endings[0].startswith("failed: no answer") and run.endings[1] == "sent"


def break_in(monkeypatch, method, dongle, error, when=lambda: True):
    real = getattr(update.Remote, method)

    def call(remote, *arguments):
        if remote.name == dongle.host and when():
            raise error
        return real(remote, *arguments)

    monkeypatch.setattr(update.Remote, method, call)


def test_ctrl_c_in_an_upload_leaves_a_summary(mock, command, monkeypatch):
    second = mock()
    break_in(monkeypatch, "post", second, KeyboardInterrupt)
    run = command(mock(), second, mock(), "--keep-going")
    assert run.status == 130
    assert run.endings == [UPDATED, "failed: interrupted before it confirmed the upload", "not tried"]


def test_ctrl_c_in_a_trial_says_that_the_dongle_has_the_update(mock, command, monkeypatch):
    first = mock()
    break_in(monkeypatch, "get", first, KeyboardInterrupt, lambda: first.taken)
    run = command(first, mock())
    assert (run.status, run.endings) == (130, ["no verdict: interrupted during its trial", "not tried"])


def test_a_closed_output_is_no_success(mock, command, monkeypatch):
    first = mock()
    break_in(monkeypatch, "post", first, BrokenPipeError)
    run = command(first, mock())
    assert run.status == 1 and "the output was closed" in run.err


def test_the_prompt_comes_once_and_again_only_for_a_dongle_that_refuses(mock, command, typing):
    prompts = typing("usual", "its own")
    dongles = [mock(password=password) for password in ("usual", "its own", "usual")]
    assert command(*dongles).endings == [UPDATED] * 3
    assert [dongle.guesses for dongle in dongles] == [["usual"], ["usual", "its own"], ["usual"]]
    assert len(prompts) == 2 and dongles[1].host in prompts[1]


def test_a_typing_error_is_not_passed_on(mock, command, typing):
    typing("typo", PASSWORD)
    second = mock()
    assert command(mock(), second).status == 0 and second.guesses == [PASSWORD]


def test_the_prompts_end_before_a_dongle_locks_the_user_out(mock, command, typing):
    prompts = typing(PASSWORD, "second", "third", "")
    stubborn, skipped = mock(password="unknown"), mock(password="unknown")
    locked = mock(refusal=(429, "too many wrong passwords: wait 8 s"))
    run = command(mock(), stubborn, skipped, locked, mock())
    assert [ending.split()[0] for ending in run.endings] == ["updated", *["failed:"] * 3, "updated"]
    assert stubborn.guesses == [PASSWORD, "second", "third"] and len(prompts) == 4
    assert skipped.guesses == locked.guesses == [PASSWORD]


def test_a_given_password_brings_no_prompt(mock, command, typing):
    prompts = typing()
    run = command(mock(), mock(password="given"), "--password", "given")
    assert run.endings == ["failed: the dongle refused: wrong password", UPDATED] and not prompts


def test_without_a_password_or_a_terminal_nothing_is_tried(mock, command, monkeypatch):
    monkeypatch.delenv("P1DONGLE_PASSWORD")
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(isatty=lambda: False))
    first = mock()
    run = command(first, mock())
    assert run.status == 1 and run.err.count("P1DONGLE_PASSWORD") == 1 and not first.paths


def test_a_dongles_words_stay_text(mock, command):
    run = command(
        mock(before={"version": HOSTILE}, after={"version": HOSTILE}),
        mock(refusal=(503, HOSTILE)),
        mock(after={"update": "rolled back: " + HOSTILE}),
    )
    assert [ending.count(TAMED) for ending in run.endings] == [2, 1, 1]
    alone = command(mock(refusal=(400, HOSTILE)))
    assert TAMED in alone.err and (run.out + run.err + alone.err).replace("\n", "").isprintable()


@pytest.mark.long
def test_simulated_dongles_stop_at_a_rollback_or_keep_going(dongle, command, typing, tmp_path):
    first, second = (dongle(heap=heaps.DEFAULT, speed=1000, meter=None) for _ in range(2))
    first.wait_for_log("joined as")
    second.wait_for_log("joined as")
    # This version crashes only on a dongle that has a certain file.
    files = version({"__init__": "import os\nif 'allergy' in os.listdir('/'): raise SystemExit"})
    first.evaluate("open('/allergy', 'w').close()")
    (tmp_path / "bundle").write_bytes(packed(files))
    words = first.url, second.url, "--bundle", str(tmp_path / "bundle")
    running = second.get_json("/api/status")["version"]
    prompts = typing("typo", PASSWORD)

    run = command(*words)

    assert (run.status, run.endings) == (1, ["rolled back: it crashed", "not tried"])
    assert len(prompts) == 2 and not second.resets and not slot(second, "b")

    run = command(*words, "--keep-going", "--password", PASSWORD)

    assert run.status == 1
    assert run.endings == ["rolled back: it crashed", f"updated from {running} to {running}"]
    assert slot(second, "b") == files and second.resets == ["hard"]
