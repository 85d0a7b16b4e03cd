"""The real Home Assistant core. It needs a newer Python, and gets an environment of its own.

HA_PYTHON names that Python; the default is the newest on the PATH. It decides the release.
"""

import json
import os
import shutil
import subprocess
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from host_tests.support.system import ROOT
from p1dongle import cli
from p1dongle.sim.install import PASSWORD

pytestmark = [pytest.mark.slow, pytest.mark.timeout(1200)]

PACKAGES = {
    "3.13": ["homeassistant==2025.4.4", "paho-mqtt"],
    "3.14": ["homeassistant==2026.12.2", "paho-mqtt", "aiohasupervisor", "aiousbwatcher", "serialx"],
}
ENERGY = {"energy_import": ("energy", "kWh"), "energy_export": ("energy", "kWh")}


@pytest.fixture(scope="module")
def python():
    base = os.environ.get("HA_PYTHON") or shutil.which("python3.14") or shutil.which("python3.13")
    assert base, "set HA_PYTHON to a Python 3.13 or 3.14"
    version = subprocess.check_output([base, "-V"], text=True).split()[1].rpartition(".")[0]
    folder = ROOT / "build" / f"homeassistant-{version}"
    if not (folder / "installed").exists():
        core, *extras = PACKAGES[version]
        pip = [folder / "bin" / "python", "-m", "pip", "install", "--quiet"]
        subprocess.run([base, "-m", "venv", folder], check=True)
        subprocess.run([*pip, core], check=True)
        constraints = next(folder.glob("lib/*/site-packages/homeassistant/package_constraints.txt"))
        subprocess.run([*pip, "--constraint", constraints, *extras], check=True)
        (folder / "installed").touch()
    return folder / "bin" / "python"


@pytest.fixture
def look(python, broker, tmp_path):
    """Gives the entities by id, without the dongle's name. Any warning fails the test."""
    command = [python, "-P", Path(__file__).with_name("homeassistant_core.py"), tmp_path, str(broker.port)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as core:

        def look():
            print(file=core.stdin, flush=True)
            answer = json.loads(core.stdout.readline())
            assert answer["warnings"] == []
            look.names = set(answer["entities"])
            return {name.split("p1dongle_")[1][7:]: entity for name, entity in answer["entities"].items()}

        yield look


@pytest.mark.parametrize(
    ("name", "region", "for_dashboard"),
    [
        ("emucs", "flanders", ENERGY | {"gas": ("gas", "m³"), "water": ("water", "m³")}),
        ("a1", "off", ENERGY),
        ("kaifa", "norway", ENERGY),
    ],
)
def test_every_field_becomes_an_entity_without_a_warning(running, broker, look, name, region, for_dashboard):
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
    ) == len(numbers)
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
