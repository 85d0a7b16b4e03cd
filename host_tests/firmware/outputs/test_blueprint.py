"""The blueprint and the manual fit each other. test_homeassistant.py runs both in the real Home Assistant."""

import re

import yaml

from host_tests.docs.examples import text_of
from host_tests.support.system import ROOT

SOURCE = (ROOT / "blueprints" / "nordpool_prices.yaml").read_text("utf-8")
BLUEPRINT = yaml.load(SOURCE, yaml.BaseLoader)  # it passes over Home Assistant's tags


def test_the_blueprint_uses_exactly_its_inputs():
    assert set(re.findall(r"!input (\w+)", SOURCE)) == set(BLUEPRINT["blueprint"]["input"])


def test_the_manual_has_the_command_that_the_blueprint_calls():
    domain, name = BLUEPRINT["blueprint"]["input"]["command"]["default"].split(".")
    command = yaml.load(text_of("prices.md", "yaml", "rest_command:"), yaml.BaseLoader)[domain][name]
    [call] = [
        step for step in BLUEPRINT["actions"][0]["repeat"]["sequence"] if step.get("action") == "command"
    ]
    assert re.findall(r"{{ (\w+)", command["payload"]) == list(call["data"])


def test_the_manual_names_the_blueprint_and_its_times():
    manual = " ".join((ROOT / "docs" / "prices.md").read_text("utf-8").split())
    *times, last = (time[:5] for time in BLUEPRINT["triggers"][0]["at"])
    assert f"at {', '.join(times)} and {last}," in manual and BLUEPRINT["blueprint"]["name"] in manual
