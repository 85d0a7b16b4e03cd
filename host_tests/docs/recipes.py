"""Follows the recipes of contributing.md in one copy of the sources, and shows that each works there."""

import json
import os
import re
import shutil
import subprocess
from contextlib import closing
from functools import cache, cached_property

from host_tests.docs import captures
from host_tests.docs.commands import P1DONGLE, get, page_of
from host_tests.docs.examples import text_of
from host_tests.docs.stage import Background
from host_tests.support.system import ROOT
from meterport import Decoder
from p1dongle.sim.meters.ascii import sign

PAGE = "contributing.md"
# The project has the recipes' field and setting already, so the copy gets them under other names.
NEW_FIELD = {"voltage_v": "example_v", "12.7.0": "12.7.3"}
NEW_SETTING = {"mqtt.interval": "mqtt.example"}
TELEGRAM = sign(captures.TELEGRAM.partition(b"!")[0] + b"1-0:32.7.3(004.2*V)\r\n!")
PATHS = ("/api/reading", "/metrics", "/api/settings", "/api/form", "/languages/da.json", "/api/status")
RUN_S = 20


class Copy:
    def __init__(self, stage):
        self._root = stage.folder / "sources"
        for folder in "firmware", "lib", "tools":
            shutil.copytree(ROOT / folder, self._root / folder, dirs_exist_ok=True)
        for name in "boot.py", "main.py":
            shutil.copy(ROOT / name, self._root)
        path = os.pathsep.join(str(self._root / name) for name in ("tools", "lib"))
        self._options = {"cwd": self._root, "env": os.environ | {"PYTHONPATH": path}}

        field, setting = text_of(PAGE, "", "voltage_v"), text_of(PAGE, "json", "mqtt.interval")
        self._add("lib/meterport/fields.py", _renamed(field, NEW_FIELD), after=field)
        self._add("firmware/settings/table.jsonl", _renamed(setting, NEW_SETTING))
        self._add("lib/meterport/cosem/lists.py", _row('("ISK"'), after="\nLISTS = (\n")
        self._add("lib/meterport/cosem/vendors.py", _row("Make("), after="\n_MAKES = (\n")
        self._add("firmware/web/languages/da.json", '{"page": {"Settings": "Indstillinger"}}')
        self._add("firmware/outputs/console.py", text_of(PAGE, "python", "class Console"))
        self._add("firmware/runtime/parts.py", "\n\n" + text_of(PAGE, "python", "@part("))
        self._add("firmware/settings/table.jsonl", text_of(PAGE, "json", "console.enabled"))

    def _add(self, name, text, after=None):
        """By default at the end."""
        path = self._root / name
        old = path.read_text("utf-8") if path.exists() else ""
        assert after is None or after in old, f"{name} lacks {after!r}"
        path.write_text(old.replace(after, after + text, 1) if after else old + text, "utf-8")

    @cached_property
    def dongle(self):
        """What one run of the copy's own simulator gives: its answers by path, and its console."""
        (self._root / "meter.bin").write_bytes(TELEGRAM)
        command = [*P1DONGLE, "sim", "--input", "meter.bin", "--speed", 60]
        command += ["--set", "console.enabled=true"]
        with closing(Background(command, **self._options)) as sim:

            def has_run_a_while():
                assert "sim: reset" not in sim.output, sim.output
                return "[wifi] joined" in sim.output and json.loads(answer("/api/status"))["uptime_s"] > RUN_S

            def answer(path):
                return get(page_of(sim) + path)

            sim.wait_for(has_run_a_while)
            return {path: answer(path) for path in PATHS} | {"console": sim.output}

    def decode(self, message):
        command = [*P1DONGLE, "decode", "-", "--json"]
        return json.loads(subprocess.check_output(command, input=message, **self._options))


copy_for = cache(Copy)


def _renamed(text, names):
    for old, new in names.items():
        assert old in text
        text = text.replace(old, new)
    return text


def _row(words):
    return f"    {text_of(PAGE, 'python', words).strip().rstrip(',')},\n"


def _decoded_without_recipe(message):
    readings = [{}]
    decoder = Decoder(lambda reading: readings.append(json.loads(reading.to_json())))
    decoder.feed(message)
    decoder.idle()
    return readings[-1]


def field(example, stage):
    copy = copy_for(stage)
    assert json.loads(copy.dongle["/api/reading"])["example_l1_v"] == 4.2
    assert re.search(rb"example\S* 4\.2\n", copy.dongle["/metrics"])


def setting(example, stage):
    copy = copy_for(stage)
    key, default, kind, limit, label = json.loads(_renamed(example.text, NEW_SETTING))
    assert json.loads(copy.dongle["/api/settings"])[key] == default
    [row] = [row for row in json.loads(copy.dongle["/api/form"]) if row["key"] == key]
    assert (row["kind"], row["limit"], row["help"]) == (kind, limit, label)


def output(example, stage):
    copy = copy_for(stage)
    console, status = copy.dongle["console"], json.loads(copy.dongle["/api/status"])
    assert len(re.findall(rf"\b{captures.WATTS}\b", console)) > RUN_S // 2
    assert "sim: reset" not in console and not status["failures"] and not status["left_out"]


def language(stage):
    assert b"Indstillinger" in copy_for(stage).dongle["/languages/da.json"]


def known_list(example, stage):
    assert "power_w" not in _decoded_without_recipe(captures.SIX_VALUES)
    named = {"voltage_l2_v": 231.6, "power_w": captures.WATTS, "energy_import_kwh": 9}
    assert named.items() <= copy_for(stage).decode(captures.SIX_VALUES).items()


def make(example, stage):
    scaled = {"current_l1_a": 4.37, "voltage_l1_v": 230.5, "energy_import_kwh": 9}
    assert not scaled.items() <= _decoded_without_recipe(captures.WITHOUT_SCALERS).items()
    assert scaled.items() <= copy_for(stage).decode(captures.WITHOUT_SCALERS).items()
