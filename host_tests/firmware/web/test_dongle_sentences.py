"""What the dongle says in English has a translation: its sentences, its fields' labels and its choices.

A key under "dongle" is a whole sentence, with a named placeholder for each part that varies.
"""

import ast
import functools
import json
import re

import pytest

from host_tests.support.system import ROOT
from meterport import fields
from meterport.reading import Reading
from meterport.s1.reading import Reading as S1Reading
from meterport.timestamps import Zone
from p1dongle import syntax

LANGUAGES = ["de", "fr", "nl", "no", "sv"]
PLACEHOLDER = re.compile(r"\{(\w+)\}")
FORMAT = re.compile(r"%[\d.]*[dsrxXf]")
SENTENCE = re.compile(r"(?<![\w%])[A-Za-z]{2,}[,:;]? [A-Za-z%]|[a-z]{3}[,:;]? $|^,? [a-z]{3}|^%[sd] [a-z]")

# Modules whose texts never reach the page.
SILENT_MODULES = (
    "firmware/mqtt/connection.py",  # causes, which mqtt/causes.py turns into advice
    "firmware/net/at.py",  # likewise, by net/modem_causes.py
    "firmware/net/blocking.py",  # causes for the broker's advice, or for another try
    "firmware/net/ntp.py",
    "firmware/outputs/",  # for Home Assistant, batteries and chargers
    "firmware/prices/upload.py",  # the page uploads no prices
    "firmware/runtime/tracebacks.py",
    # A script's errors stay in English, as Python's own do.
    *(
        f"firmware/scripts/{name}.py"
        for name in ("api", "entities", "http", "messages", "output", "plain", "script")
    ),
    "firmware/settings/provision.py",  # for the serial log
    "lib/meterport/cosem/clock.py",  # these three hold tables of makes and their habits
    "lib/meterport/cosem/lists.py",
    "lib/meterport/cosem/vendors.py",
)
# How other such texts begin.
SILENT_TEXTS = (
    # Causes that become advice.
    "a broker is being tested",
    "the network changed",
    "too little memory for TLS: turn",
    # Only in the status as JSON, or the page has its own words for it.
    "this board has PSRAM",
    "Python's heap could not",
    "%s is left out, because",
    "MQTT with TLS",
    "The %s part",
    "rolled back",  # a state in slot.json; the status always adds why
    # Answers to requests that the page never makes.
    "a header is malformed",
    "Content-Length is not",
    "from and to are Unix times",
    "GPIO%d is the firmware's",
    "give each register's value",
    "max_age is a whole number",
    "must be one of fixed",
    "no proxy",
    "no such page",
    "not HTTP",
    "send a Content-Length",
    "the body must be a JSON object",
    "the last reading is %d s old",
    "use ",
    ", line ",  # of a script, as Python says it
    # For whoever calls the decoder or ports the firmware. Settings are checked before they get there.
    "a key is 16 bytes",
    "a transformer ratio is from",
    "a zone is CET",
    "no number is called",
    "no pin map for",
    # Not prose.
    "<a href",
    "gas water heat",
    "import import_t2",
    "kWh kvarh",
    "kwh kvarh",
    "text/html;",
    "text/plain;",
    "{{ 'online' if",
    '/%s.py", line ',
    "w var va",
)
# Calls whose texts go to the serial log, or become advice.
SILENT_CALLS = ("log", "print", "ModemError")

# `describe_unknown` splices this in, or nothing. A placeholder is never empty, so each form has its key.
REMARK = " (they are impossible in the known list of this shape)"

UNITS = "w kwh var kvarh va kvah v a hz pct m3 gj s ms dbm".split()
APPENDED = re.compile(r"l[1-3]|n|t\d+|q[1-4]|[2-5]")  # phase, tariff, quadrant or submeter

# What `samples` fills in: by placeholder, unless the sentence needs its own.
VALUES = {
    "advice": "remove files that you have put there, or use p1dongle flash --replace",
    "byte": "31",
    "choices": "auto, inverted, plain",
    "count": "12",
    "format": "2",
    "high": "2000",
    "how": "as on the transformer's plate, such as 200/5 or 15000/110",
    "key": "raw.port",
    "length": "180000",
    "line": "115200-8N1",
    "low": "1",
    "name": "xyzzy",
    "other": "1883",
    "part": "modbus",
    "pin": "6",
    "port": "8883",
    "protocol": "SML",
    "quantity": "current",
    "reason": "is on the flash bus",
    "role": "led",
    "scales": "0.0001, 0.001, 0.01, 0.1, 1, 10, 100, 1000",
    "seconds": "8",
    "size": "4096",
    "text": "1.7",
    "value": "200",
    "why": "the flash is full",
}
OWN_VALUES = {
    "on trial: {why}": {"why": "its mqtt part kept failing"},
    "rolled back: {why}": {"why": "it hung"},
    "{why}, though this version did": {"why": "rolled back: it found no network"},
}


@functools.cache
def sections(language="nl"):
    return json.loads((ROOT / "firmware" / "web" / "languages" / f"{language}.json").read_text("utf-8"))


def samples():
    """A sentence as the dongle sends it, for each key under "dongle" and in their order."""
    return [key.format_map(VALUES | OWN_VALUES.get(key, {})) for key in sections()["dongle"]]


def called(node):
    return getattr(node.func, "id", None) or getattr(node.func, "attr", None)


def texts_in(node):
    """The string constants, without docstrings, annotations, and what is only logged or looked for."""
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        if "layout%s" in node.value:
            yield from (node.value.replace("%s", remark) for remark in ("", REMARK))
        elif node.value != REMARK:
            yield node.value
    elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return
    elif not (isinstance(node, ast.Compare) or isinstance(node, ast.Call) and called(node) in SILENT_CALLS):
        annotations = getattr(node, "annotation", None), getattr(node, "returns", None)
        for child in ast.iter_child_nodes(node):
            if child not in annotations:
                yield from texts_in(child)


@functools.cache
def modules():
    paths = sorted([*(ROOT / "firmware").rglob("*.py"), *(ROOT / "lib").rglob("*.py")])
    return {path.relative_to(ROOT).as_posix(): syntax.parse(path.read_text("utf-8")) for path in paths}


def is_sentence(module, text):
    if module.endswith("causes.py"):  # the words that they look for are no sentences
        return text.endswith(".")
    return bool(SENTENCE.search(text)) and "\r" not in text


def fixed_parts(key):
    return PLACEHOLDER.split(key)[::2]


def is_covered(text, keys):
    """It is a key, a fixed part of one, or a key with other keys for its placeholders."""
    own = FORMAT.split(text)
    for key in keys:
        parts = fixed_parts(key)
        if own == parts or text in parts:
            return True
        match = len(parts) > 1 and re.fullmatch("(.+?)".join(map(re.escape, parts)), text)
        if match and all(part in keys for part in match.groups()):
            return True
    return False


def untranslated(trees, keys):
    return [
        f"{module}: {text}"
        for module, tree in trees.items()
        if not module.startswith(SILENT_MODULES)
        for text in texts_in(tree)
        if is_sentence(module, text) and not text.startswith(SILENT_TEXTS) and not is_covered(text, keys)
    ]


def words_that_are_shown():
    """The modem's states and the reasons to restart, which may be too short to look like a sentence."""
    found = {"installed", "reset", "watchdog"}
    for module, tree in modules().items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Call) and called(node) in ("restart", "answer_and_restart"):
                found.update(*(texts_in(value) for value in node.args if isinstance(value, ast.Constant)))
            elif module == "firmware/net/modem.py" and isinstance(node, ast.Assign):
                if re.search(r"\bstate\b", ast.unparse(node.targets[0])):
                    found.update(texts_in(node.value))
    return found - {""}


def field_names():
    """Those of the table, and what else the JSON of either kind of reading can have."""
    table = [line.split()[0].decode() for _, lines in fields.TABLE for line in lines.strip().splitlines()]
    reading = Reading(Zone())
    reading.meter_id, reading.checked = "1", False
    reading.set_time(0)
    s1 = S1Reading(None)
    s1.meter_id = "1"
    s1.set_time(0)
    for index in range(len(s1.values)):
        s1.values[index] = 1
    published = [name for name in table if not name.startswith("_")]
    return [*published, *json.loads(reading.to_json()), *json.loads(s1.to_json())]


def label(name):
    """As the page makes it, before it appends the phase, tariff, quadrant or submeter."""
    words = name.split("_")
    if len(words) > 1 and words[-1] in UNITS:
        words.pop()
    kept = [word for word in words if not APPENDED.fullmatch(word)]
    text = " ".join(word.upper() if word in ("id", "thd", "dsmr") else word for word in kept)
    return text[0].upper() + text[1:]


def choices():
    table = (ROOT / "firmware" / "settings" / "table.jsonl").read_text("utf-8")
    lists = [row[3] for row in map(json.loads, table.splitlines()) if row[2] == "choice"]
    return {choice.capitalize() for values in lists for choice in values if choice.isalpha()}


def test_a_new_sentence_is_noticed():
    source = '''
def check(value: "one or two") -> "not this":
    """Nor this one."""
    log("part", "nor what is logged")
    known = "wait %d s" % 3, "on trial: " + value, "on trial: it hung"
    return "wait %d s more" % 3, "on trial: it broke", "%s is new" % value, "it failed: " + value, "it hu"
'''
    keys = {"wait {seconds} s", "on trial: {why}", "it hung"}
    new = ["wait %d s more", "on trial: it broke", "%s is new", "it failed: ", "it hu"]
    assert untranslated({"new.py": syntax.parse(source)}, keys) == [f"new.py: {text}" for text in new]


def test_every_sentence_has_a_key():
    keys = sections()["dongle"]
    assert untranslated(modules(), keys) == []
    assert [word for word in sorted(words_that_are_shown()) if not is_covered(word, keys)] == []


def test_no_sentence_is_left_over():
    source = "\n".join(text for tree in modules().values() for text in texts_in(tree))
    assert [key for key in sections()["dongle"] if any(part not in source for part in fixed_parts(key))] == []


def test_no_exception_is_left_over():
    texts = [text for tree in modules().values() for text in texts_in(tree)]
    assert [start for start in SILENT_TEXTS if not any(text.startswith(start) for text in texts)] == []
    assert [start for start in SILENT_MODULES if not any(name.startswith(start) for name in modules())] == []


def test_each_sample_leads_to_its_own_key():
    """As in the page: an exact key first, and then the longest pattern."""
    keys = sections()["dongle"]
    longest_first = sorted(keys, key=len, reverse=True)
    patterns = {key: re.compile(".+?".join(map(re.escape, fixed_parts(key)))) for key in longest_first}
    for key, sample in zip(keys, samples()):
        fitting = [other for other, pattern in patterns.items() if pattern.fullmatch(sample)]
        assert (sample if sample in keys else fitting[0]) == key


def test_every_field_has_a_label_and_none_is_left_over():
    assert label("energy_import_t1_kwh") == "Energy import" and label("water_2_meter_id") == "Water meter ID"
    assert set(sections()["fields"]) == set(map(label, field_names())) - set(sections()["page"])


def test_every_choice_has_a_translation_and_none_is_left_over():
    assert set(sections()["choices"]) == choices() - set(sections()["page"])


@pytest.mark.parametrize("language", LANGUAGES)
def test_each_language_has_the_same_keys_and_placeholders(language):
    for name in "dongle", "fields", "choices":
        section = sections(language)[name]
        assert set(section) == set(sections()[name])
        for english, text in section.items():
            assert text.strip(), english
            assert sorted(PLACEHOLDER.findall(text)) == sorted(PLACEHOLDER.findall(english)), english


@pytest.mark.parametrize("language", LANGUAGES)
def test_no_key_is_in_two_sections(language):
    keys = [key for section in sections(language).values() for key in section]
    assert sorted({key for key in keys if keys.count(key) > 1}) == []
