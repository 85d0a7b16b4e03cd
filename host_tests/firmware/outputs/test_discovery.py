"""What the broker is told. test_homeassistant.py shows it to the real Home Assistant."""

import json

import pytest

from host_tests.support import heaps
from host_tests.support.dongle import HUB, START_TIME

GAS = " 0-1:24.1.0(003) 0-1:96.1.0(4731) 0-1:24.2.1(250115120000W)(02785.123*m3)"
JOB_NAMES = f"[job.name for job in {HUB}.jobs]"


class Listening:
    def __init__(self, broker):
        self.recorder = broker.record()
        self.settings = {"mqtt.host": "127.0.0.1", "mqtt.port": broker.port}

    def configs(self, prefix="homeassistant"):
        """What is retained, by entity."""
        latest = {message.topic: message.payload for message in list(self.recorder.messages)}
        return {
            topic.split("/")[3]: json.loads(payload)
            for topic, payload in latest.items()
            if payload and topic.startswith(prefix + "/") and topic.endswith("/config")
        }


@pytest.fixture
def mqtt(broker):
    return Listening(broker)


def test_entities_follow_the_fields_across_a_restart_and_a_swap(running, meter, mqtt, broker):
    dongle = running(mqtt.settings)
    dongle.wait_for(lambda: "voltage_l3_v" in mqtt.configs() and mqtt.recorder.json("/status"))
    configs, status = mqtt.configs(), {"status_" + name for name in mqtt.recorder.json("/status")[-1]}
    numbers = {name for name, value in dongle.get_json("/api/reading").items() if not isinstance(value, str)}
    assert set(configs) == numbers | status | {"text_message"}
    energy = configs["energy_import_t1_kwh"]
    assert (energy["name"], energy["device_class"], energy["state_class"]) == (
        "Energy import T1",
        "energy",
        "total_increasing",
    )
    late = broker.record("homeassistant/#")
    dongle.wait_for(lambda: len([message for message in late.messages if message.retain]) == len(configs))

    solar, meter.lines = meter.lines, meter.lines + GAS
    gas = dongle.wait_for(lambda: mqtt.configs().get("gas_m3"))
    assert (gas["device_class"], gas["unit_of_measurement"]) == ("gas", "m³")
    assert len(mqtt.recorder.payloads("/power_w/config")) == 1

    meter.lines = solar
    dongle.power_cut()
    dongle.wait_for(lambda: len(mqtt.recorder.payloads("/gas_m3/config")) == 2)
    assert "gas_m3" in mqtt.configs()  # absent is not gone

    meter.lines = "0-0:96.1.1(4532) 1-0:1.7.0(00.700*kW)"
    dongle.wait_for(lambda: set(mqtt.configs()) == {"power_w", "power_import_w", "text_message"} | status)


def test_a_second_water_meter_gets_an_entity_of_its_own(running, meter, mqtt):
    meter.lines += "".join(GAS.replace("0-1", f"0-{channel}").replace("(003)", "(007)") for channel in (1, 2))
    dongle = running(mqtt.settings)
    water = dongle.wait_for(lambda: mqtt.configs().get("water_2_m3"))
    assert (water["name"], water["device_class"], water["unit_of_measurement"]) == ("Water 2", "water", "m³")
    assert water["state_class"] == "total_increasing" and "value_json.water_2_m3 " in water["value_template"]


def test_switches_and_the_failure_log_get_entities_in_words_that_stay_until_a_swap(running, meter, mqtt):
    derived = {"breaker", "gas_valve", "last_power_failure", "last_power_failure_duration_s"}
    solar = meter.lines
    meter.lines += GAS + " 0-0:96.3.10(1) 0-1:24.4.0(0) 1-0:99.97.0(0)(0-0:96.7.19)"
    dongle = running(mqtt.settings)
    dongle.wait_for(lambda: derived | {"breaker_state", "gas_valve_state"} <= set(mqtt.configs()))
    configs = mqtt.configs()
    assert configs["breaker_state"]["value_template"] == "{{ value_json.breaker_state | default(None) }}"
    for name, words in ("breaker", ["off", "on", "released"]), ("gas_valve", ["closed", "open", "released"]):
        assert (configs[name]["device_class"], configs[name]["options"]) == ("enum", words)
        assert f"1: '{words[1]}'" in configs[name]["value_template"]
        assert f"value_json.{name}_state " in configs[name]["value_template"]
    assert configs["last_power_failure"]["device_class"] == "timestamp"
    assert configs["last_power_failure_duration_s"]["unit_of_measurement"] == "s"
    assert [name for name in derived | {"text_message"} if "state_class" in configs[name]] == []
    # A release without these entities keeps what stands before the diagnostics, and takes it for numbers.
    saved = json.loads(dongle.read_files("/data")["/data/discovery.json"])["entities"]
    assert derived | {"text_message"} <= set(saved[saved.index("status/") :].replace("state/", "").split())

    meter.lines = solar
    dongle.power_cut()
    dongle.wait_for(lambda: all(len(mqtt.recorder.payloads(f"/{name}/config")) == 2 for name in derived))
    assert derived <= set(mqtt.configs())
    meter.lines = "0-0:96.1.1(4532) 1-0:1.7.0(00.700*kW)"
    dongle.wait_for(lambda: not derived & set(mqtt.configs()))


def test_day_ahead_prices_bring_the_rank_and_the_cheap_hour(running, mqtt):
    contract = {"from": "2026-01-01", "kind": "fixed", "currency": "EUR", "import": "0.3"}
    dongle = running(mqtt.settings, meter="dsmr5")
    assert dongle.request("PUT", "/api/contracts", contract, password=True).status == 200
    price = dongle.wait_for(lambda: mqtt.configs().get("price_import_per_kwh"))
    assert (price["unit_of_measurement"], price["state_class"]) == ("EUR/kWh", "measurement")
    assert "device_class" not in price  # Home Assistant has none that goes with this unit
    dongle.run_for(5)
    assert "price_cheap_hour" not in mqtt.configs()

    midnight = int(START_TIME.timestamp()) // 86400 * 86400 - 3600
    prices = {"start": midnight, "step": 3600, "currency": "EUR", "per_kwh": list(range(24))}
    assert dongle.request("PUT", "/api/prices", prices, password=True).status == 200
    cheap = dongle.wait_for(lambda: mqtt.configs().get("price_cheap_hour"))
    rank = mqtt.configs()["price_hour_rank"]
    assert cheap["options"] == ["off", "on"] and "value_json.hour_rank <= 6 " in cheap["value_template"]
    assert not {"unit_of_measurement", "expire_after", "state_class"} & {*cheap, *rank}
    dongle.wait_for(lambda: mqtt.recorder.json(rank["state_topic"])[-1].get("hour_rank") == 5)


def test_birth_brings_discovery_and_a_new_reading(running, meter, mqtt):
    meter.period = 60
    dongle = running(mqtt.settings | {"mqtt.interval": 0}, speed=100)
    dongle.wait_for(lambda: 170 < mqtt.configs().get("power_w", {}).get("expire_after", 0) < 190)
    meter.period = 1
    assert dongle.request("PUT", "/api/settings", {"mqtt.interval": 36000}, password=True).status == 200
    dongle.wait_for(lambda: mqtt.configs()["power_w"]["expire_after"] > 2 * 36000)
    dongle.run_for(130)
    configs, states = (len(mqtt.recorder.payloads(end)) for end in ("/power_w/config", "/state"))
    mqtt.recorder.client.publish("homeassistant/status", "online")
    dongle.wait_for(lambda: len(mqtt.recorder.payloads("/state")) > states, timeout=20)
    assert len(mqtt.recorder.payloads("/power_w/config")) == configs + 1
    numbers = [state["seq"] for state in mqtt.recorder.json("/state")]
    assert len(set(numbers)) == len(numbers)


def test_capacity_and_settings_add_and_remove_entities(running, mqtt):
    def change(settings):
        assert dongle.request("PUT", "/api/settings", settings, password=True).status == 200

    dongle = running(mqtt.settings | {"capacity.region": "norway"}, meter="dsmr5")
    dongle.wait_for(lambda: "capacity_step" in mqtt.configs())
    dongle.wait_for(lambda: any("forecast_w" in report for report in mqtt.recorder.json("/capacity")))
    assert dongle.get_json("/api/capacity")["step_to_w"] == 2000
    change({"capacity.region": "off", "homeassistant.prefix": "elsewhere"})
    dongle.wait_for(lambda: "voltage_l3_v" in mqtt.configs("elsewhere") and not mqtt.configs())
    assert "capacity_step" not in mqtt.configs("elsewhere")
    change({"homeassistant.enabled": False})
    dongle.wait_for(lambda: not mqtt.configs("elsewhere"))


def test_entities_are_withdrawn_although_the_broker_was_away_just_then(running, mqtt, broker):
    dongle = running(mqtt.settings)
    dongle.wait_for(lambda: "status_held_values" in mqtt.configs())
    broker.stop()
    assert (
        dongle.request("PUT", "/api/settings", {"homeassistant.enabled": False}, password=True).status == 200
    )
    dongle.wait_for(lambda: "homeassistant" not in dongle.evaluate(JOB_NAMES))
    broker.start()
    dongle.wait_for(lambda: not mqtt.configs())


def test_a_false_zero_after_a_power_cut_never_reaches_the_broker(running, meter, mqtt):
    dongle = running(mqtt.settings | {"mqtt.interval": 0})
    dongle.run_for(3)
    dongle.wait_for(lambda: mqtt.recorder.payloads("/state"))
    meter.lines = meter.lines.replace("016384.006", "000000.000")
    dongle.power_cut(5)
    dongle.wait_for(lambda: len({state["boot"] for state in mqtt.recorder.json("/state")}) == 2)
    last = mqtt.recorder.json("/state")[-1]
    assert last["power_w"] == -1250 and not {"energy_import_kwh", "energy_import_t1_kwh"} & set(last)
    assert dongle.get_json("/api/status")["guard"]["holding"] == ["energy_import_t1_kwh"]


def test_the_default_set_up_fits_its_heap_through_a_birth_and_a_scrape(running, mqtt):
    dongle = running(mqtt.settings, meter="emucs", heap=heaps.DEFAULT)
    dongle.wait_for(lambda: "water_m3" in mqtt.configs())
    assert "p1dongle_water_m3_total" in dongle.get("/metrics").text
    mqtt.recorder.client.publish("homeassistant/status", "online")
    dongle.wait_for(lambda: len(mqtt.recorder.payloads("/water_m3/config")) == 2)
    dongle.run_for(70)
    assert dongle.get_json("/api/status")["failures"] == {}
