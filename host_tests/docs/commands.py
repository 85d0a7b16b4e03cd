"""Runs the commands of a shell example, in the current folder. `RUNNERS` at the end says how.

The addresses in a command are replaced by the stage's, so nothing leaves loopback.
"""

import gzip
import io
import json
import os
import re
import shlex
import socket
import subprocess
import sys
import threading
import urllib.request
from contextlib import closing, redirect_stdout
from datetime import datetime
from importlib import import_module
from pathlib import Path
from unittest.mock import patch

from host_tests.collector import samples
from host_tests.docs import captures
from host_tests.docs.examples import text_of
from host_tests.docs.stage import Background
from host_tests.support.dongle import Dongle
from host_tests.support.system import ROOT, need_program
from p1dongle import build, cli
from p1dongle.bench.certificates import self_signed
from p1dongle.bench.people import LOGIN
from p1dongle.deploy import bundle, update
from p1dongle.sim.install import PASSWORD, PROVISION
from p1dongle.sim.patience import stretched

P1DONGLE = [sys.executable, "-m", "p1dongle"]
PROGRAMS = Path(sys.executable).parent
DONGLE_NAME = r"p1dongle-\w{6}\.local"


def shell(example, stage):
    for line in example.text.replace("\\\n", "").splitlines():
        for command in line.split(" && "):
            if words := shlex.split(command, comments=True):
                print("$", command)
                runners = [run for pattern, run in RUNNERS if re.match(pattern, " ".join(words))]
                assert runners, f"add a runner for `{command}` to {__name__}"
                runners[0](words, stage)


def parse(words, stage=None):
    """Only through the real parser. Gives the arguments."""
    module = import_module(cli.COMMANDS[words[1]][0])
    with patch.object(module, "run", return_value=0) as run:
        cli.main(words[1:])
    return run.call_args.args[0]


def needs_the_internet(words, stage):
    pass


def p1dongle(*arguments):
    with redirect_stdout(io.StringIO()) as output:
        status = cli.main(list(map(str, arguments)))
    assert status == 0, output.getvalue()
    return output.getvalue()


def without(option, words):
    return [word for word, before in zip(words, ["", *words]) if option not in (word, before)]


def get(url):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(urllib.request.Request(url, headers=LOGIN), timeout=stretched(60)) as answer:
        body = answer.read()
        return gzip.decompress(body) if answer.headers["Content-Encoding"] == "gzip" else body


def output_of(*command, **options):
    return subprocess.check_output(list(map(str, command)), text=True, **options)


def make(words, stage):
    """These install packages, and one of them runs this test."""
    assert output_of(need_program("make", "make"), "--dry-run", "-C", ROOT, *words[1:])


def fuzz(words, stage):
    """atheris is not among the project's packages."""
    assert (ROOT / (words[2].replace(".", "/") + ".py")).is_file()


def decode(words, stage):
    args = parse(words)
    if args.list:
        capture = {4: captures.FOUR_VALUES, 6: captures.SIX_VALUES}[args.list.count(",") + 1]
    elif args.ignore_crc:
        capture = captures.TELEGRAM.replace(b"303432)", b"585858)")
    else:
        capture = captures.WITHOUT_SCALERS if args.scales else captures.TELEGRAM
    Path(args.source).write_bytes(capture)
    shown = p1dongle(*words[1:])
    assert str(captures.WATTS) in shown and "230.5" in shown


def decode_a_stream(words, stage):
    def serve():
        with server.accept()[0] as client:
            client.sendall(captures.TELEGRAM)

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, daemon=True).start()
        assert "230.5" in p1dongle("decode", f"tcp://127.0.0.1:{server.getsockname()[1]}", *words[3:])


def decode_a_dump(words, stage):
    arguments = words[words.index("|") + 2 :]
    assert "SAG1030700000042" in output_of(*P1DONGLE, *arguments, input=captures.as_xxd(captures.ENCRYPTED))


def simulate(words, stage):
    variables = dict(word.split("=") for word in words[: words.index("p1dongle")])
    words = words[len(variables) :]
    args = parse(words)
    if args.input:
        Path(args.input).write_bytes(captures.ENCRYPTED)
    for path in args.script:
        save_script(path)
    ours = ["--http-port", 0, "--speed", 60]
    if any(setting.startswith("mqtt.host") for setting in args.set):
        ours += ["--set", "mqtt.host=127.0.0.1", "--set", f"mqtt.port={stage.broker.port}"]
    with closing(Background([*P1DONGLE, *words[1:], *ours], env=os.environ | variables)) as sim:
        sim.wait_for(lambda: ("[portal] open" if args.factory_fresh else "[wifi] joined") in sim.output)
        if not args.factory_fresh:
            assert "power_w" in json.loads(sim.wait_for(lambda: reading_of(sim)))
        if args.script:
            sim.wait_for(lambda: "sim: GPIO5 is high" in sim.output)
        assert "sim: reset" not in sim.output


def save_script(path):
    path.write_text(text_of("scripts.md", "python", "boiler ="))


def manage_scripts(words, stage):
    if words[3] == "add":
        save_script(Path(words[4]))
    with stage.dongle() as dongle:
        said = p1dongle("script", dongle.url, *words[3:], "--password", PASSWORD)
    assert said == ("Removed boiler.\n" if words[3] == "remove" else "boiler: running\n")


def page_of(sim):
    return re.search(r"page is at (\S+)/", sim.output)[1]


def reading_of(sim):
    try:
        return get(page_of(sim) + "/api/reading")
    except urllib.error.HTTPError:
        return None  # none yet


def flash(words, stage):
    """On a board that has MicroPython already. One file stands for the firmware, which takes long to copy."""
    args = parse(words)
    Path("ca.pem").write_bytes(self_signed("broker.test")[0])
    with closing(Dongle(firmware=False, chip="esp32c3", meter=None, speed=50).start()) as board:
        with patch.object(build, "slot_files", return_value={"firmware/__init__.py": b""}):
            with patch.object(build, "root_files", return_value={"boot.py": b"", "main.py": b""}):
                ours = [word for word in words[1:] if word != "--micropython"]
                p1dongle(*ours, "--port", board.serial_port)
        provided = json.loads(board.read_files("/data")[PROVISION])
    assert {"portal.key", *(setting.partition("=")[0] for setting in args.set)} <= provided.keys()


def check(words, stage):
    with stage.dongle() as dongle:
        assert "No faults" in p1dongle(*words[1:], "--port", dongle.serial_port)


def read_the_portals_key(words, stage):
    with closing(Dongle(factory_fresh=True, meter=None, speed=50).start()) as dongle:
        dongle.wait_for_log("[portal] open")
        key = dongle.radio["ap"]["key"]
        assert key in output_of(PROGRAMS / "mpremote", "connect", dongle.serial_port, *words[1:])
        dongle.wait_for(lambda: dongle.resets, "the reset")


def update_a_dongle(words, stage):
    """Several are mocks, as each simulated trial costs seconds."""
    from host_tests.deploy.mock_dongle import MockDongle

    hosts = parse(words).hosts
    options = [*(word for word in words[2:] if word not in hosts), "--password", PASSWORD]
    with patch.object(update, "POLL_S", 0.1):
        if len(hosts) == 1:
            with stage.dongle() as dongle:
                assert "proved healthy" in p1dongle("update", dongle.url, *options)
        else:
            mocks = [stage.enter_context(closing(MockDongle())) for _ in hosts]
            output = p1dongle("update", *(mock.host for mock in mocks), *options)
            assert output.count("updated from 1.0 to 2.0") == len(hosts)


def back_up(words, stage):
    with stage.dongle() as dongle:
        p1dongle("backup", dongle.url, *words[3:], "--password", PASSWORD)
    assert parse(words).output.read_bytes().startswith(b"P1DH")


def restore(words, stage):
    with stage.dongle() as dongle:
        p1dongle("backup", dongle.url, "-o", words[2], "--password", PASSWORD)
        assert "Restored." in p1dongle(*words[1:3], dongle.url, "--password", PASSWORD)


def write_a_bundle(words, stage):
    p1dongle(*words[1:])
    assert bundle.HEADER.unpack_from(parse(words).bundle.read_bytes())[0] == b"P1DB"


def collect(words, stage):
    args = parse(words)
    database = stage.postgres.create_database() if "://" in str(args.db) else args.db
    ours = ["--broker", f"127.0.0.1:{stage.broker.port}", "--db", database]
    with closing(Background([*P1DONGLE, *words[1:], *ours])) as collector:
        collector.wait_for(lambda: "collecting from" in collector.output)
        samples.publish(stage.broker.port, [samples.reading(1)])
        collector.wait_for(lambda: ("d1", 1) in samples.stored(database, "dongle, seq"))


def use_the_database(words, stage):
    args = parse(words)
    Path(args.db).unlink(missing_ok=True)
    hours = range(72)
    samples.fill(args.db, [samples.reading(3600 * hour, f'"energy_import_kwh":{hour}.5') for hour in hours])
    before = set(Path().iterdir())
    p1dongle(*words[1:])
    if words[1] == "compact":
        p1dongle("export", "--db", args.db, "-o", "all.csv")
        assert len(Path("all.csv").read_text().splitlines()) == 1 + len(hours)
    else:
        [written] = [path for path in set(Path().iterdir()) - before if path.suffix in (".csv", ".html")]
        assert "2026-12-21" in written.read_text("utf-8")


def ask_the_fleet(words, stage):
    args = parse(words)
    now = datetime.now().astimezone().isoformat()
    readings = [samples.reading(3600 * hour, f'"energy_import_kwh":{hour}.5') for hour in range(72)]
    samples.fill(args.db, [*readings, samples.reading(1, timestamp=now)], "a1b2c3")
    printed = p1dongle(*words[1:])
    if words[1] == "statement":
        assert (
            "Flat 3,E1,a1b2c3," in Path(args.output).read_text()
            and ",17.75," in Path(args.output).read_text()
        )
    else:
        assert ("Flat 3" in printed) == (words[2:] == [])


def curl(words, stage):
    with stage.dongle() as dongle:
        ours = {f"http://{DONGLE_NAME}": dongle.url, "PASSWORD": PASSWORD, r"192\.168\.\d+\.\d+": "127.0.0.1"}
        for pattern, replacement in ours.items():
            words = [re.sub(pattern, replacement, word) for word in words]
        assert words[-1].startswith(dongle.url + "/") and not any("://" in word for word in words[:-1])
        answer = output_of(need_program("curl", "curl"), "-q", "--noproxy", "*", "-fsS", *words[1:])
        if "/api/settings" in words[-1] and "-d" in words:
            saved = dongle.get_json("/api/settings", password=True)
            assert json.loads(words[words.index("-d") + 1]).items() <= saved.items()
        assert len(answer.splitlines()) > 2 if ".csv" in words[-1] else json.loads(answer)


def subscribe(words, stage):
    command = [need_program("mosquitto_sub", "mosquitto-clients"), *without("-h", words[1:])]
    with stage.dongle() as dongle:
        with closing(Background([*command, "-h", "127.0.0.1", "-p", stage.broker.port])) as subscriber:
            dongle.wait_for(lambda: '"power_w"' in subscriber.output, "a reading")


# The first that fits a command counts.
RUNNERS = (
    (r"python3 -m venv |\. \.venv/|pip install ", needs_the_internet),
    (r"make ", make),
    (r"python -m host_tests\.fuzz", fuzz),
    (r"p1dongle decode (/dev/|COM)", parse),  # a serial port is hardware
    (r"p1dongle decode tcp:", decode_a_stream),
    (r"p1dongle decode capture", decode),
    (r"xxd \S+ \| p1dongle decode ", decode_a_dump),
    (r"(\w+=\S+ )*p1dongle sim ", simulate),
    (r"p1dongle flash --micropython \S+\.bin$", parse),  # the simulator has no bootloader
    (r"p1dongle flash", flash),
    (r"p1dongle check", check),
    (r"mpremote exec .*portal\.key", read_the_portals_key),
    (rf"p1dongle update {DONGLE_NAME}", update_a_dongle),
    (r"p1dongle update --bundle", write_a_bundle),
    (r"p1dongle script ", manage_scripts),
    (r"p1dongle backup ", back_up),
    (r"p1dongle restore ", restore),
    (r"p1dongle collect", collect),
    (r"p1dongle (export|report|compact)", use_the_database),
    (r"p1dongle (fleet|statement)", ask_the_fleet),
    (r"p1dongle prices ", parse),  # its sources are on the internet
    (r"curl ", curl),
    (r"mosquitto_sub ", subscribe),
)
