"""Every code block of the README and the manual is run, or has a reason here why not."""

import pytest

from host_tests.deploy.conftest import quick_uploads  # noqa: F401
from host_tests.docs import recipes, snippets
from host_tests.docs.commands import shell
from host_tests.docs.examples import EXAMPLES
from host_tests.docs.stage import Stage
from host_tests.support.system import ROOT


def run_by(file, test):
    def check(example, stage):
        assert f"def {test}(" in (ROOT / "host_tests" / file).read_text()

    return check


ACL_TEST = "test_denied_discovery_names_its_topics_and_the_manuals_list_lets_it_pass"
# A page, a language and words in the block; then its runner, or as text the reason why it has none.
# The first claim that fits counts, and `*` fits anything.
CLAIMS = (
    ("architecture.md", "", "─UART─▶", "a diagram"),
    ("architecture.md", "", "─Sampler─▶", "a diagram"),
    ("board.md", "", "PASS: worst port current", "sample output of `make board`, which takes minutes"),
    ("capacity.md", "json", '"region"', snippets.answer_of("/api/capacity")),
    ("collector.md", "ini", "[Service]", snippets.systemd_unit),
    ("collector.md", "", "persistence true", snippets.mosquitto_options),
    ("collector.md", "sql", "PostgreSQL", snippets.query),
    ("collector.md", "python", "collecting(", snippets.collector),
    ("contributing.md", "", "voltage_v", recipes.field),
    ("contributing.md", "json", "mqtt.interval", recipes.setting),
    ("contributing.md", "python", "Console", recipes.output),
    ("contributing.md", "*", "console.enabled", recipes.output),
    ("contributing.md", "python", '("ISK"', recipes.known_list),
    ("contributing.md", "python", "Make(", recipes.make),
    ("fleet.md", "sql", "both engines", snippets.query_of_quarters),
    (
        *("flash.md", "sh", "mpremote cp"),
        run_by("deploy/test_flash.py", "test_the_plain_mpremote_commands_in_the_manual"),
    ),
    ("http.md", "json", '"per_kwh"', snippets.body_for("/api/prices")),
    ("http.md", "json", '"kind"', snippets.body_for("/api/contracts")),
    ("integrations.md", "json", '"uptime_s"', snippets.diagnostics),
    ("integrations.md", "python", "sunspec2", snippets.sunspec),
    ("integrations.md", "", "EM.GetStatus", snippets.shelly),
    ("memory.md", "python", "", snippets.device_code),
    ("mqtt.md", "", "topic readwrite", run_by("firmware/mqtt/test_limits.py", ACL_TEST)),
    ("prices.md", "json", '"kind"', snippets.body_for("/api/contracts")),
    ("readings.md", "json", "", snippets.answer_of("/api/reading")),
    ("readings.md", "python", "Decoder(", snippets.library),
    ("*", "python", "import dongle", snippets.script),
    (
        *("scripts.md", "sh", "mpremote cp"),
        run_by(
            "firmware/scripts/test_storing.py",
            "test_plain_mpremote_adds_them_and_what_is_over_a_limit_is_named",
        ),
    ),
    ("s1.md", "json", '"type"', snippets.json_lines),
    ("simulator.md", "python", "def test_", snippets.a_test),
    ("*", "yaml", "", snippets.yaml_mapping),
    ("*", "sh", "", shell),
)
# The same text is run once, on the first page that has it.
DISTINCT = [
    example for at, example in enumerate(EXAMPLES) if all(example[2:] != other[2:] for other in EXAMPLES[:at])
]


@pytest.fixture(scope="module")
def stage(tmp_path_factory):
    with Stage(tmp_path_factory.mktemp("stage")) as stage:
        yield stage


@pytest.mark.parametrize("example", DISTINCT, ids=str)
def test_an_example_works(example, stage, tmp_path, monkeypatch, request):
    runners = [runner for *place, runner in CLAIMS if example.is_in(*place)]
    assert runners, f"add a claim for the block at {example}"
    if callable(runners[0]):
        stage.fixture = request.getfixturevalue
        monkeypatch.chdir(tmp_path)
        runners[0](example, stage)


def test_the_recipe_for_a_language_works(stage):
    recipes.language(stage)


def test_every_claim_has_its_block():
    assert [claim[:3] for claim in CLAIMS if not any(example.is_in(*claim[:3]) for example in EXAMPLES)] == []
