"""The real Home Assistant core. It needs a newer Python, and gets an environment of its own.

HA_PYTHON names that Python; the default is the newest on the PATH. It decides the release.
"""

import json
import os
import shutil
import subprocess
from contextlib import ExitStack, closing
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import pytest

from host_tests.docs.examples import text_of
from host_tests.firmware.outputs.nordpool_mock import NordPool, per_mwh, starts_of
from host_tests.firmware.scripts.support import Scripts
from host_tests.support.system import ROOT
from p1dongle import cli
from p1dongle.sim.install import PASSWORD

pytestmark = [pytest.mark.slow, pytest.mark.timeout(1200)]

PACKAGES = {
    "3.13": ["homeassistant==2025.4.4", "pynordpool==0.2.4", "paho-mqtt"],
    "3.14": [
        *("homeassistant==2026.12.2", "pynordpool==0.4.0", "paho-mqtt"),
        *("aiohasupervisor", "aiousbwatcher", "serialx"),
    ],
}
ENERGY = {"energy_import": ("energy", "kWh"), "energy_export": ("energy", "kWh")}
AUTOMATION = """
automation:
  - use_blueprint:
      path: nordpool_prices.yaml
      input: {nordpool: NORDPOOL_ENTRY, area: %s, currency: %s}
"""


@pytest.fixture(scope="module")
def python():
    base = os.environ.get("HA_PYTHON") or shutil.which("python3.14") or shutil.which("python3.13")
    assert base, "set HA_PYTHON to a Python 3.13 or 3.14"
    version = subprocess.check_output([base, "-V"], text=True).split()[1].rpartition(".")[0]
    folder = ROOT / "build" / f"homeassistant-{version}"
    installed, wanted = folder / "installed", " ".join(PACKAGES[version])
    if not installed.exists() or installed.read_text() != wanted:
        core, *extras = PACKAGES[version]
        pip = [folder / "bin" / "python", "-m", "pip", "install", "--quiet"]
        subprocess.run([base, "-m", "venv", folder], check=True)
        subprocess.run([*pip, core], check=True)
        constraints = next(folder.glob("lib/*/site-packages/homeassistant/package_constraints.txt"))
        subprocess.run([*pip, "--constraint", constraints, *extras], check=True)
        installed.write_text(wanted)
    return folder / "bin" / "python"


@pytest.fixture
def look(python, broker, tmp_path):
    """Gives the entities by id, without the dongle's name. Any warning fails the test."""
    command = [python, "-P", Path(__file__).with_name("homeassistant_core.py"), tmp_path, str(broker.port)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as core:

        def look(toggle=""):
            print(toggle, file=core.stdin, flush=True)
            answer = json.loads(core.stdout.readline())
            assert answer["warnings"] == []
            look.names = set(answer["entities"])
            return {name.split("p1dongle_")[1][7:]: entity for name, entity in answer["entities"].items()}

        yield look


@pytest.mark.parametrize(
    ("name", "region", "for_dashboard", "derived"),
    [
        (
            *("emucs", "flanders", ENERGY | {"gas": ("gas", "m³"), "water": ("water", "m³")}),
            {"breaker": "on", "gas_valve": "open", "text_message": ""},
        ),
        ("a1", "off", ENERGY, {"text_message": ""}),
        ("kaifa", "norway", ENERGY, {}),
    ],
)
def test_every_field_becomes_an_entity_without_a_warning(
    running, broker, look, name, region, for_dashboard, derived
):
    def has_every_value():
        entities = look()
        known = [entity for entity in entities.values() if entity["state"] not in ("unknown", "unavailable")]
        return set(for_dashboard) <= set(entities) and len(known) == len(announced()) and entities

    def announced():
        return {message.topic for message in list(recorder.messages)}

    assert look() == {}
    recorder = broker.record("homeassistant/+/+/+/config")
    settings = {"mqtt.host": "127.0.0.1", "mqtt.port": broker.port, "capacity.region": region}
    # A HAN meter's totals appear only on the hour.
    dongle = running(settings, meter=name, speed=10, start_time=datetime(2026, 3, 10, 16, 58, tzinfo=UTC))
    entities = dongle.wait_for(has_every_value, timeout=90)
    numbers = [
        value for value in dongle.get_json("/api/reading").values() if not isinstance(value, str | list)
    ]
    assert len(
        [topic for topic in announced() if "/status_" not in topic and "/capacity_" not in topic]
    ) == len(numbers) + len(derived)
    assert {name: entities[name]["state"] for name in derived} == derived
    for entity, (device_class, unit) in for_dashboard.items():
        found = entities[entity]
        assert (found["device_class"], found["unit_of_measurement"]) == (device_class, unit)
        assert found["state_class"] == "total_increasing" and float(found["state"]) > 0
    assert region == "off" or entities["capacity_warning"]["state"] in ("on", "off")
    print(f"{name}: {len(entities)} entities")

    # Messages that lack most fields.
    dongle.set_meter(None)
    dongle.run_for(5)
    state_topic = f"p1dongle/{dongle.get_json('/api/status')['id']}/state"
    recorder.client.publish(state_topic, '{"power_w":12345}')
    dongle.wait_for(lambda: float(look()["power"]["state"]) == 12345)
    assert float(look()["energy_import"]["state"]) > 0 and look()["voltage_l1"]["state"] == "unknown"
    dongle.wait_for(lambda: look()["power"]["state"] == "unavailable", "expiry", timeout=90)
    assert look()["uptime"]["state"] != "unavailable"


def test_a_meter_swap_books_no_use(running, meter, broker, look):
    """The Energy dashboard books each step of such an entity, and after a fall the whole new value."""

    def use(meter_id, kwh, booked):
        meter.lines = f"0-0:96.1.1({meter_id}) 1-0:1.8.0({kwh:010.3f}*kWh) 1-0:1.7.0(02.000*kW)"
        dongle.wait_for(lambda: float(dongle.get_json("/api/reading").get("energy_import_kwh", 0)) == kwh)
        dongle.run_for(10)
        dongle.wait_for(lambda: look().get("energy_import", {}).get("state") == booked, booked)

    assert look() == {}
    meter.lines = "1-0:1.7.0(02.000*kW)"
    dongle = running({"mqtt.host": "127.0.0.1", "mqtt.port": broker.port, "mqtt.interval": 0}, speed=10)
    use("4531", 5000.001, "5000.001")
    use("4532", 12.5, "5000.001")
    use("4532", 12.51, "5000.011")
    use("4533", 70000.25, "5000.011")
    dongle.power_cut()
    dongle.wait_for_log("[mqtt] connected", 2)
    use("4533", 70000.252, "5000.013")
    assert look()["energy_import"]["history"] == ["5000.001", "5000.011", "5000.013"]


def test_a_replaced_dongle_keeps_its_entities_and_books_no_false_use(running, meter, broker, look, tmp_path):
    """The old one has seen a meter swap, so its entity is far from the register."""

    def show(meter_id, kwh):
        meter.lines = f"0-0:96.1.1({meter_id}) 1-0:1.8.0({kwh:010.3f}*kWh) 1-0:1.7.0(02.000*kW)"

    def count():
        return look().get("energy_import", {}).get("state")

    assert look() == {}
    settings, file = {"mqtt.host": "127.0.0.1", "mqtt.port": broker.port, "mqtt.interval": 0}, tmp_path / "b"
    show("4531", 5000.001)
    old = running(settings, speed=10, chip="esp32c3")
    old.wait_for(lambda: count() == "5000.001")
    show("4532", 12.5)
    old.run_for(60)
    show("4532", 12.6)
    old.wait_for(lambda: count() == "5000.101")
    names = look.names
    assert cli.main(["backup", old.url, "-o", str(file), "--password", PASSWORD]) == 0
    old.stop()

    show("4532", 14)
    new = running(settings, speed=10, chip="esp32", start_time=old.now + timedelta(hours=1))
    new.wait_for(lambda: look() and len(look.names) >= 2 * len(names) - 1, "entities of its own")
    assert cli.main(["restore", str(file), new.url, "--password", PASSWORD]) == 0
    new.wait_for(lambda: look() and look.names == names and count() == "5001.501", "only the old entities")
    assert look()["energy_import"]["history"] == ["5000.001", "5000.101", "5001.501"]
    assert float(look()["power"]["state"]) == 2000


def test_switches_the_message_and_the_last_failure_read_as_words(running, meter, broker, look):
    def show(lines, **expected):
        def states():
            entities = look()
            return {name: entities.get(name, {}).get("state") for name in expected}

        meter.lines = f"0-0:96.1.1(4531) 1-0:1.7.0(02.000*kW) {lines}"
        dongle.wait_for(lambda: states() == expected, str(expected))

    def switches(breaker, valve):
        water = "0-{0}:24.1.0(007) 0-{0}:96.1.0(473{0}) 0-{0}:24.4.0({1}) 0-{0}:24.2.1(250115120000W)(7.1*m3)"
        return f"0-0:96.3.10({breaker}) {water.format(1, 1)} {water.format(2, valve)}"

    def log(*entries):
        return f"1-0:99.97.0({len(entries)})(0-0:96.7.19)" + "".join(entries)

    assert look() == {}
    dongle = running({"mqtt.host": "127.0.0.1", "mqtt.port": broker.port, "mqtt.interval": 0}, speed=5)
    show(switches(0, 2), breaker="off", breaker_state="0", water_valve="open", water_2_valve="released")
    show(switches(7, 0), breaker="unknown", water_2_valve="closed")
    show(switches(2, 1), breaker="released", water_2_valve="open")
    show("", breaker="unknown", water_2_valve="unknown", text_message="")

    for text in "0012.50", "{{ 6 * 7 }} <b>'a'</b> \"b\"", "x" * 255:
        show(f"0-0:96.13.0({text.encode().hex()})", text_message=text)
    show(f"0-0:96.13.0({'79' * 1024})", text_message="y" * 252 + "...")
    show("0-0:96.13.0()", text_message="")

    unused = "(000101000001W)(0000000005*s)", "(261101000000W)(2147483647*s)", "(261102000000W)()"
    real = "(250108152415W)(0000000301*s)", "(250708152415S)(0000000240*s)", "(240708152415S)(0000000999*s)"
    last = {"last_power_failure": "2025-07-08T13:24:15+00:00", "last_power_failure_duration": "240"}
    for none in log(), log(*unused), "":
        show(log(*unused, *real), **last)
        show(none, **dict.fromkeys(last, "unknown"))


def test_a_scripts_sensor_and_switch_work_for_as_long_as_it_runs(running, broker, look):
    def expect(**wanted):
        def states():
            entities = look()
            return {name: entities.get(name, {}).get("state") for name in wanted}

        dongle.wait_for(lambda: states() == wanted, str(wanted))

    source = """
        import dongle
        automatic, spare = dongle.switch("Automatic"), dongle.sensor("Spare", unit="W", device_class="power")

        def on_reading(reading):
            spare.set(1500 if automatic.value() else None)
        """
    assert look() == {}
    dongle = running({"mqtt.host": "127.0.0.1", "mqtt.port": broker.port}, meter="dsmr5", speed=5)
    dongle.wait_for(lambda: "power" in look())
    scripts = Scripts(dongle)
    scripts.put("boiler", source)
    expect(automatic="off", spare="unknown")
    look(toggle=next(name for name in look.names if name.startswith("switch.")))
    expect(automatic="on", spare="1500")
    scripts.put("boiler", "1 / 0")
    expect(automatic="unavailable", spare="unavailable")
    scripts.remove("boiler")
    expect(automatic=None, spare=None)


def test_each_price_is_a_sensor_and_the_six_cheapest_hours_are_cheap(running, broker, look):
    def expect(rank, cheap):
        def states():
            entities = look()
            return [entities.get(name, {}).get("state") for name in ("hour_rank", "cheap_hour")]

        dongle.wait_for(lambda: states() == [rank, cheap], f"rank {rank}")

    def put(per_kwh):
        prices = {"start": starts_of(date(2026, 12, 1))[0], "step": 3600, "currency": "EUR"}
        assert (
            dongle.request("PUT", "/api/prices", prices | {"per_kwh": per_kwh}, password=True).status == 200
        )

    assert look() == {}
    settings = {"mqtt.host": "127.0.0.1", "mqtt.port": broker.port}
    dongle = running(settings, meter="dsmr5", speed=10, start_time=datetime(2026, 12, 1, 4, 5, tzinfo=UTC))
    put([0.1] * 23)
    expect("unknown", "unknown")
    put([0.1] * 24)
    expect("6", "on")
    put([0.1] * 23 + [-0.1])
    expect("7", "off")

    units = {"import": "kWh", "export": "kWh", "slave": "kWh", "gas": "m³", "water": "m³", "heat": "GJ"}
    contract = {"from": "2026-01-01", "kind": "fixed", "currency": "EUR"} | dict.fromkeys(units, "0.1")
    assert dongle.request("PUT", "/api/contracts", contract, password=True).status == 200
    for name, unit in (units | {"spot": "kWh"}).items():
        dongle.wait_for(lambda name=name: look().get(name + "_price", {}).get("state") == "0.1", name)
        assert look()[name + "_price"]["unit_of_measurement"] == "EUR/" + unit


@pytest.fixture
def nordpool():
    with closing(NordPool()) as mock:
        yield mock


@pytest.fixture
def blueprint(python, nordpool, tmp_path):
    """Starts Home Assistant with the manual's rest_command. Gives its warnings, and a way to run a day."""

    def start(dongle, zone, area, currency, today, password=PASSWORD):
        command = text_of("prices.md", "yaml", "rest_command:")
        command = command.replace("http://p1dongle-a1b2c3.local", dongle.url)
        (tmp_path / "configuration.yaml").write_text(command + AUTOMATION % (area, currency))
        (tmp_path / "secrets.yaml").write_text(f"p1dongle_password: {password}")
        shutil.copytree(ROOT / "blueprints", tmp_path / "blueprints" / "automation")
        module = "host_tests.firmware.outputs.homeassistant_nordpool"
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": ROOT}
        arguments = [python, "-m", module, tmp_path, nordpool.url, zone, str(today)]
        core = processes.enter_context(subprocess.Popen(arguments, **pipes))

        def run_on(day):
            print(day, file=core.stdin, flush=True)
            return json.loads(core.stdout.readline())

        return json.loads(core.stdout.readline()), run_on

    with ExitStack() as processes:
        yield start


def stored_prices(dongle, since):
    answer = dongle.get_json(f"/api/prices?from={starts_of(since)[0]}")
    return answer["currency"], {answer["start"] + 900 * at: one for at, one in enumerate(answer["per_kwh"])}


def market_prices(first, days, step=900):
    starts = [start for day in range(days) for start in starts_of(first + timedelta(day))]
    return {start: per_mwh(start // step * step) / 1000 for start in starts}


def test_the_blueprint_brings_nord_pools_prices_to_the_dongle(running, nordpool, blueprint):
    spring, autumn, winter = date(2026, 3, 28), date(2026, 10, 24), date(2026, 11, 10)
    dongle = running(meter="dsmr5", speed=1)
    nordpool.unpublished = {spring + timedelta(1)}
    warnings, run_on = blueprint(dongle, "Europe/Oslo", "NO1", "NOK", spring)
    assert [text for text in warnings if "has not posted" not in text] == []  # older releases log that
    assert stored_prices(dongle, spring) == ("NOK", market_prices(spring, 1))
    assert nordpool.asked[-2:] == [(spring, "NO1", "NOK"), (spring + timedelta(1), "NO1", "NOK")]

    nordpool.unpublished = set()
    for day, quarters in (spring, 92), (autumn, 100):
        assert run_on(day) == []
        _, prices = stored_prices(dongle, day)
        assert prices == market_prices(day, 2) and len(prices) == 96 + quarters and min(prices.values()) < 0

    nordpool.step, gap = 3600, starts_of(winter)[8:12]
    nordpool.missing = {gap[0]}
    assert run_on(winter) == []
    assert stored_prices(dongle, winter) == ("NOK", market_prices(winter, 2, 3600) | dict.fromkeys(gap))


def test_the_blueprint_gives_finland_its_first_hour(running, blueprint):
    dongle, today = running(meter="dsmr5", speed=1), date(2026, 10, 5)
    warnings, _ = blueprint(dongle, "Europe/Helsinki", "FI", "EUR", today)
    assert warnings == []
    assert stored_prices(dongle, today - timedelta(9)) == ("EUR", market_prices(today - timedelta(1), 3))


def test_the_blueprint_stops_at_a_wrong_password_and_says_so(running, blueprint):
    dongle, today = running(meter="dsmr5", speed=1), date(2026, 10, 5)
    warnings, _ = blueprint(dongle, "Europe/Amsterdam", "NL", "EUR", today, password="mistyped")
    assert len([text for text in warnings if "Status code 401" in text]) == 1
    assert stored_prices(dongle, today) == (None, {})
