"""Runs or reads the examples that are not commands: Python, JSON, YAML, SQL and configuration files."""

import ast
import configparser
import io
import json
import re
import shlex
import socket
import textwrap
from contextlib import redirect_stdout
from pathlib import Path

import psycopg
import yaml

from host_tests.collector import samples
from host_tests.docs import captures, commands
from host_tests.firmware.scripts.support import RUNNING, Scripts
from host_tests.support.system import ROOT, wait_for
from p1dongle import build, syntax
from p1dongle.bench.harness import mosquitto
from p1dongle.sim.patience import stretched


def printed_by(example, instead=None, names=None):
    """`instead` has our text for the example's, such as an address. `names` are its globals."""
    source = example.text
    for theirs, ours in (instead or {}).items():
        assert theirs in source
        source = source.replace(theirs, ours)
    with redirect_stdout(io.StringIO()) as output:
        exec(compile(source, str(example), "exec"), {} if names is None else names)
    return output.getvalue()


def library(example, stage):
    Path("capture.bin").write_bytes(captures.TELEGRAM)
    assert printed_by(example) == f"{captures.WATTS} 20705.991\n"


def collector(example, stage):
    def press_enter(_prompt):
        samples.publish(stage.broker.port, [samples.reading(1)])
        wait_for(lambda: names["collector"].stored, "a reading")

    names = {"input": press_enter}
    printed = printed_by(example, {'"localhost", 1883': f'"127.0.0.1", {stage.broker.port}'}, names)
    assert re.fullmatch(r"([1-9]\d*) new of \1\n", printed)


def sunspec(example, stage):
    with stage.dongle() as dongle:
        dongle.set_speed(1)  # or the dongle would drop a client that is silent for a moment
        printed = printed_by(example, {'"dongle", 502': f'"127.0.0.1", {dongle.wait_for_port(502)}'})
    assert 0 < abs(float(printed)) < 10_000


def script(example, stage):
    with stage.dongle() as dongle:
        scripts = Scripts(dongle)
        scripts.put("example", example.text)
        dongle.run_for(5)
        reports = scripts.reports()
        scripts.remove("example")
    assert reports == {"example": RUNNING}


def a_test(example, stage):
    names = {}
    printed_by(example, {"run_for(600)": "run_for(60)"}, names)  # a tenth of the CPU time
    [test] = [value for name, value in names.items() if name.startswith("test_")]
    test(*map(stage.fixture, test.__code__.co_varnames[: test.__code__.co_argcount]))


def device_code(example, stage):
    """A piece of a part cannot run alone. It must compile, and what it imports or asks the hub must exist."""
    source = "async def example():\n" + textwrap.indent(example.text, "    ")
    build.compile_source(source.encode(), example.page, None)
    for node in ast.walk(syntax.parse(source, example.page)):
        if isinstance(node, ast.ImportFrom) and node.module.startswith(("firmware", "meterport")):
            path = (
                ROOT / ("lib" if node.module.startswith("meterport") else "") / node.module.replace(".", "/")
            )
            text = (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_text()
            for name in (alias.name for alias in node.names):
                assert re.search(rf"\b{name}\b", text) or (path / f"{name}.py").exists(), name
    hub = (ROOT / "firmware" / "hub.py").read_text()
    for member in re.findall(r"\bhub\.(\w+)", example.text):
        assert re.search(rf"(def |self\.|^    ){member}\b", hub, re.MULTILINE), f"the hub has no {member}"


def json_lines(example, stage):
    assert all(isinstance(json.loads(line), dict) for line in example.text.splitlines())


def answer_of(path):
    """For all or some of an answer's members. The dongle must give each, and as the same type."""

    def run(example, stage):
        shown = json.loads(example.text if example.text.startswith("{") else "{" + example.text + "}")
        shown.pop("power_failure_log", None)  # a Belgian meter has none

        def missing():
            return _types(shown).items() - _types(json.loads(dongle.get(path).body)).items()

        with stage.dongle() as dongle:
            began = dongle.seconds  # some figures come only once the dongle has the time
            dongle.wait_for(lambda: not missing() or dongle.seconds > began + 120)
            assert not missing()

    return run


def _types(members):
    return {name: type(value) for name, value in members.items()}


def body_for(path):
    def run(example, stage):
        with stage.dongle() as dongle:
            answer = dongle.request("PUT", path, example.text.encode(), password=True)
        assert answer.status == 200, answer

    return run


def diagnostics(example, stage):
    recorder = stage.broker.record("p1dongle/+/status")
    with stage.dongle() as dongle:
        real = dongle.wait_for(lambda: recorder.json("/status"), "diagnostics")[-1]
    assert _types(json.loads(example.text)) == _types(real)


def shelly(example, stage):
    question, _, shown = example.text.removeprefix(">").partition("<")
    with stage.dongle() as dongle, socket.socket(type=socket.SOCK_DGRAM) as battery:
        battery.settimeout(stretched(30))
        battery.sendto(question.strip().encode(), ("127.0.0.1", dongle.port(1010, "udp")))
        real = json.loads(battery.recv(2000))
    shown = json.loads(shown.replace(", …", ""))
    assert shown.keys() == real.keys() and shown["result"].keys() <= real["result"].keys()


class _HomeAssistantLoader(yaml.SafeLoader):
    yaml_constructors = yaml.SafeLoader.yaml_constructors | {"!secret": yaml.SafeLoader.construct_scalar}


def yaml_mapping(example, stage):
    assert isinstance(yaml.load(example.text, _HomeAssistantLoader), dict)


def query(example, stage):
    url = stage.postgres.create_database()
    samples.fill(url, [samples.reading(1, '"energy_import_kwh":20705.993', meter_id="E0000000000000042")])
    with psycopg.connect(url) as connection:
        [(time, energy)] = connection.execute(example.text).fetchall()
    assert (time - samples.NOON).seconds == 1 and str(energy) == "20705.993"


def query_of_quarters(example, stage):
    readings = [samples.reading(3600 * hour, f'"energy_import_kwh":{hour}.5') for hour in range(48)]
    for location in ("p1dongle.db", stage.postgres.create_database()):
        samples.fill(location, readings)
        commands.p1dongle("refresh", "--db", location)
        assert samples.select(location, example.text.rstrip(";\n")) == [("d1", 24)]


def systemd_unit(example, stage):
    unit = configparser.ConfigParser()
    unit.read_string(example.text)
    assert commands.parse(shlex.split(unit["Service"]["ExecStart"])).db


def mosquitto_options(example, stage):
    with mosquitto(re.sub(r"/var/\S+", f"{Path.cwd()}/", example.text)):
        pass  # it does not start with an option that it does not know
