"""What `import dongle` offers, through the firmware as it is built for a board."""

import ast
import json
import re
import subprocess
import sys
from datetime import UTC, datetime

import pytest

from host_tests.firmware.scripts.support import RUNNING, Scripts, Steered
from host_tests.support import heaps
from host_tests.support.system import ROOT
from p1dongle import syntax

STUBS = syntax.parse((ROOT / "lib/dongle-stubs/__init__.pyi").read_text())
MIDNIGHT = datetime(2026, 11, 30, 23, tzinfo=UTC).timestamp()  # in CET, of the day on which tests begin


def functions(body):
    return {node.name: node for node in body if isinstance(node, ast.FunctionDef) and node.name[0] != "_"}


def test_the_stubs_have_the_firmwares_calls_and_arguments():
    def signature(function, skip):
        arguments = function.args
        names = [argument.arg for argument in arguments.posonlyargs + arguments.args][skip:]
        return names, list(map(ast.unparse, arguments.defaults)), bool(arguments.kwarg)

    [api] = [node for node in syntax.parse((ROOT / "firmware/scripts/api.py").read_text()).body[-1:]]
    real, described = functions(api.body), functions(STUBS.body)
    assert {name: signature(node, 1) for name, node in real.items()} == {
        name: signature(node, 0) for name, node in described.items()
    }
    for function in described.values():  # the build renames the others
        assert len(function.args.args) == len(function.args.defaults), function.name


@pytest.mark.long
def test_an_editor_finds_the_stubs_and_a_mistake(tmp_path):
    (tmp_path / "mine.py").write_text("import dongle\ndongle.output(5).value(True)\ndongle.price('spto')\n")
    command = [sys.executable, "-m", "mypy", "mine.py"]
    lines = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout.splitlines()
    assert len(lines) == 2 and lines[0].startswith('mine.py:3: error: Argument 1 to "price"')


@pytest.mark.long
def test_facts_are_none_until_they_are_known_and_then_the_dongles_own(scripted):
    scripts = scripted(meter=None, settings={"capacity.region": "flanders", "time.server": ""})
    device = scripts.device
    classes = {node.name: list(functions(node.body)) for node in STUBS.body if isinstance(node, ast.ClassDef)}
    source = f"""
        import asyncio
        import dongle
        from dongle import *

        print('unstarred', [name for name in {list(functions(STUBS.body))} if name not in globals()])
        made = {{"Output": dongle.output(5), "Sensor": dongle.sensor("a"), "Switch": dongle.switch("b")}}

        def on_reading(reading):
            made["Reading"] = reading
            wanted = {classes}
            print("lacks", [name for kind in made for name in wanted[kind] if not hasattr(made[kind], name)])

        async def run():
            while True:
                reading, now = dongle.reading(), dongle.local_time()
                print("facts", [
                    reading and (reading.get("energy_import_kwh", decimals=3), reading.text("power_w")),
                    now and (now.year, now.month, now.day, now.hour, now.weekday),
                    [price(kind=kind) and round(price(kind) * 1e4) for kind in ("import", "export", "spot")],
                    dongle.price_rank(), dongle.headroom(), dongle.peak_warning(),
                ])
                print("silent", (dongle.silent_for(), dongle.uptime()))
                await asyncio.sleep(5)
        """

    def facts_become(condition):
        return device.wait_for(
            lambda: condition(found := scripts.printed("facts")[-1]) and found, "the facts"
        )

    scripts.put("facts", source)
    assert scripts.wait_for_print("facts") == [None, None, [None] * 3, None, None, False]
    assert scripts.printed("unstarred") == [[]]
    silent, uptime = scripts.wait_for_print("silent", 2)
    assert silent == uptime > 0

    device.set_meter(Steered(watts=0))
    assert scripts.wait_for_print("lacks") == []
    assert facts_become(lambda facts: facts[0])[:2] == [(16_384_001, "0"), (2026, 12, 1, 4, 1)]
    prices = [0.1 + abs(quarter // 4 - 2) / 100 + quarter / 10_000 for quarter in range(96)]
    contract = {"from": "2026-01-01", "kind": "hourly", "currency": "EUR"}
    contract |= {"import_factor": "2", "import_addition": "0.1"}
    day = {"start": int(MIDNIGHT), "step": 900, "currency": "EUR", "per_kwh": [round(p, 4) for p in prices]}
    day["per_kwh"][16:20] = [0.125] * 4
    for path, body in ("/api/contracts", contract), ("/api/prices", day):
        assert device.request("PUT", path, body, password=True).status == 200
    assert facts_become(lambda facts: facts[3])[2:4] == [[3500, None, 1250], 5]
    device.set_meter(None)
    facts_become(lambda facts: facts[0] is None)
    assert 15 < scripts.wait_for_print("silent", len(scripts.printed("facts")))[0] < 40


@pytest.mark.long
def test_an_output_is_off_while_the_meter_is_silent_and_when_its_script_goes(scripted):
    scripts = scripted(chip="esp32c3")
    source = """
        import asyncio, dongle
        plain, inverted = dongle.output(5), dongle.output(6, active_low=True)
        print("begins", (plain.value(), inverted.value()))

        async def run():
            while True:
                print("is", (plain.value(1), inverted.value(True)))
                await asyncio.sleep(100)
        """
    device = scripts.device
    scripts.put("pins", source)
    assert scripts.wait_for_print("begins") == (False, False) and scripts.wait_for_print("is") == (True, True)
    assert (device.driven(5), device.driven(6)) == (1, 0)
    device.set_meter(None)
    fell_silent = device.seconds
    scripts.wait_for_pin(5, 0)
    assert 14 < device.seconds - fell_silent < 25 and device.driven(6) == 1
    assert scripts.wait_for_print("is", 2) == (False, False) and device.driven(5) == 0
    device.set_meter(Steered())
    scripts.wait_for_pin(5, 1)
    scripts.remove("pins")
    assert (device.driven(5), device.driven(6)) == (0, 1)


def test_remembered_values_outlast_a_restart_and_a_new_version_and_spare_the_flash(scripted):
    source = """
        import dongle
        print("recalled", (dongle.recall("count", 0), dongle.recall("names"), dongle.recall("gone", "no")))
        names = dongle.recall("names", [])
        names.append("Zoë")
        dongle.remember("names", names)
        dongle.remember("gone", 1)
        dongle.remember("gone", None)

        def on_reading(reading):
            dongle.remember("count", dongle.recall("count", 0) + 1)
            print("count", dongle.recall("count"))
        """
    scripts = scripted()
    device = scripts.device
    scripts.put("counts", source)
    assert scripts.wait_for_print("recalled") == (0, None, "no")
    scripts.wait_for_print("count", 30)
    assert json.loads(device.read_files("/data")["/data/scripts.json"])["values"]["counts"]["count"] < 12
    device.request("POST", "/api/restart", {}, password=True)
    count, names, gone = scripts.wait_for_print("recalled", 2)
    assert count >= 30 and (names, gone) == (["Zoë"], "no")
    scripts.put("counts", source)
    assert scripts.wait_for_print("recalled", 3)[1] == ["Zoë", "Zoë"]
    assert scripts.printed("count") == list(range(1, len(scripts.printed("count")) + 1))
    scripts.remove("counts")
    scripts.put("counts", source)
    assert scripts.wait_for_print("recalled", 4) == (0, None, "no")


MQTT_SCRIPT = """
    import dongle

    level = dongle.sensor('Tank "{{ 1 }}" Süd', unit="%", device_class="battery")
    automatic = dongle.switch("Automatic", default=True)
    dongle.subscribe("/house/level", level.set)

    def on_reading(reading):
        print("automatic", automatic.value())

    async def run():
        print("sent", await dongle.publish("boiler", "ready"))
        dongle.publish("/house/plug/set", {"on": True}, retain=True)
    """


def test_mqtt_and_the_entities_of_home_assistant(online, broker):
    def retained():
        latest = {message.topic: message.payload for message in list(everything.messages)}
        return {
            topic: text.decode()
            for topic, text in latest.items()
            if text and re.search("script.*(?<!/set)$", topic)
        }

    def shows(topic, text):
        device.wait_for(lambda: retained().get(f"{own}/scripts/{topic}") == text, f"{text} on {topic}")

    everything = broker.record("#")
    link = online(heap=heaps.EVERYTHING, speed=50, start=False, meter=Steered())
    device, scripts, send = link.device, Scripts(link.device), everything.client.publish
    device.write_file("/data/scripts/tank.py", MQTT_SCRIPT.replace("\n    ", "\n").encode())
    device.start()
    assert scripts.wait_for_print("sent") is True  # although it began before the broker was reached
    own = "p1dongle/" + link.status()["id"]
    shows("tank", "running"), shows("tank/automatic", "ON")
    assert everything.payloads(own + "/boiler") == [b"ready"]
    assert device.wait_for(lambda: everything.json("house/plug/set")) == [{"on": True}]

    configs = {
        topic.split("/")[1]: json.loads(text) for topic, text in retained().items() if "config" in topic
    }
    sensor, switch = configs["sensor"], configs["switch"]
    assert (sensor["name"], sensor["unit_of_measurement"]) == ('Tank "{{ 1 }}" Süd', "%")
    assert (sensor["device_class"], sensor["state_class"]) == ("battery", "measurement")
    assert retained()[sensor["state_topic"]] == "None"
    for payload in b"\xff", "1" * 300, "55":
        send("house/level", payload)
    device.wait_for(lambda: retained()[sensor["state_topic"]] == "55", "the level")
    assert everything.payloads(sensor["state_topic"]) == [b"None", b"55"]

    send(switch["command_topic"], "OFF")
    shows("tank/automatic", "OFF")
    device.request("POST", "/api/restart", {}, password=True)
    assert scripts.wait_for_print("sent", 2) is True and scripts.printed("automatic")[-1] is False

    device.wait_for(lambda: len(everything.payloads("/scripts/tank")) == 2, "its new announcement")
    before = set(retained())
    scripts.put("tank", "syntax error")
    shows("tank", "failed")
    assert set(retained()) == before
    assert scripts.put("tank", "import dongle\ndongle.switch('Automatic')") == RUNNING
    device.wait_for(lambda: len(retained()) == 3, "the sensor to go")
    scripts.remove("tank")
    device.wait_for(lambda: not retained(), "all to go")
    assert link.status()["mqtt"]["connections"] == 1


@pytest.mark.long
def test_a_script_that_always_has_news_does_not_keep_anothers_values_from_the_flash(scripted):
    def stored():
        return json.loads(scripts.device.read_files("/data")["/data/scripts.json"])["values"]

    scripts = scripted(speed=1000, meter=Steered(every_s=10))
    scripts.put("a", "import dongle\ndef on_reading(_):\n    dongle.remember('n', dongle.uptime())")
    scripts.device.run_for(150)
    scripts.put("b", "import dongle\ndongle.remember('n', 1)")
    scripts.device.run_for(10)
    assert "b" not in stored()
    scripts.device.run_for(900)
    assert stored()["b"] == {"n": 1}


@pytest.mark.long
def test_saving_a_script_disturbs_neither_the_connection_nor_anothers_messages(online, broker):
    listens = """
        import dongle

        async def hear(text):
            await dongle.publish("echo", text)

        dongle.subscribe("/house/mode", hear)
        for number in range(10):
            dongle.publish("burst", number)
        """
    talks = "import dongle\nasync def run():\n    while True:\n        await dongle.publish('x', 1)"
    link = online(heap=heaps.EVERYTHING, speed=20, meter=Steered())
    scripts, recorder = Scripts(link.device), link.recorder
    recorder.client.publish("house/mode", "kept", qos=1, retain=True)
    link.wait_for_live()
    scripts.put("listens", listens)
    for _ in range(6):
        scripts.put("talks", talks)
    for command in "ON", "OFF":
        recorder.client.publish("house/mode", command)
    link.device.wait_for(lambda: b"OFF" in recorder.payloads("/echo"), "the last command")
    assert recorder.payloads("/echo") == [b"kept", b"ON", b"OFF"] and recorder.json("/burst") == list(
        range(10)
    )
    assert link.status()["mqtt"]["connections"] == 1
