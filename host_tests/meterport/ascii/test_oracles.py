"""The decoder against independent sources: dsmr-parser, the standard library and public captures."""

import json
import random
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest
from dsmr_parser import telegram_specifications
from dsmr_parser.parsers import TelegramParser

from host_tests.meterport.ascii.telegrams import Run, telegram
from host_tests.support.system import CORPUS
from meterport.timestamps import Zone, to_date, to_seconds

EPOCH = datetime(2000, 1, 1, tzinfo=UTC)

# Code, unit, digits before and after the point, dsmr-parser's name, ours, and the factor between them.
NUMBERS = (
    ("1-0:1.8.1", "*kWh", 6, 3, "ELECTRICITY_USED_TARIFF_1", "energy_import_t1_kwh", 1),
    ("1-0:1.8.2", "*kWh", 6, 3, "ELECTRICITY_USED_TARIFF_2", "energy_import_t2_kwh", 1),
    ("1-0:2.8.1", "*kWh", 8, 7, "ELECTRICITY_DELIVERED_TARIFF_1", "energy_export_t1_kwh", 1),
    ("1-0:1.7.0", "*kW", 2, 3, "CURRENT_ELECTRICITY_USAGE", "power_import_w", 1000),
    ("1-0:2.7.0", "*kW", 2, 3, "CURRENT_ELECTRICITY_DELIVERY", "power_export_w", 1000),
    ("1-0:41.7.0", "*kW", 2, 3, "INSTANTANEOUS_ACTIVE_POWER_L2_POSITIVE", "power_import_l2_w", 1000),
    ("1-0:62.7.0", "*kW", 2, 3, "INSTANTANEOUS_ACTIVE_POWER_L3_NEGATIVE", "power_export_l3_w", 1000),
    ("1-0:72.7.0", "*V", 3, 1, "INSTANTANEOUS_VOLTAGE_L3", "voltage_l3_v", 1),
    ("1-0:31.7.0", "*A", 3, 2, "INSTANTANEOUS_CURRENT_L1", "current_l1_a", 1),
    ("0-0:96.7.9", "", 5, 0, "LONG_POWER_FAILURE_COUNT", "long_power_failures", 1),
    ("1-0:52.36.0", "", 5, 0, "VOLTAGE_SWELL_L2_COUNT", "voltage_swells_l2", 1),
)


def test_values_agree_with_dsmr_parser():
    generator = random.Random(6)
    parser = TelegramParser(telegram_specifications.V5)

    def number(before, after):
        digits = "".join(generator.choices("0123456789", k=before + after))
        return f"{digits[:before]}.{digits[before:]}".rstrip(".")

    for _ in range(150):
        moment = EPOCH + timedelta(days=3650, seconds=generator.randrange(25 * 365 * 86400))
        local = moment.astimezone(ZoneInfo("Europe/Amsterdam"))
        stamp = local.strftime("%y%m%d%H%M%S") + ("S" if local.dst() else "W")
        lines = [f"{code}({number(before, after)}{unit})" for code, unit, before, after, *_ in NUMBERS]
        lines += [f"0-0:1.0.0({stamp})", "0-1:24.1.0(003)", f"0-1:24.2.1({stamp})({number(5, 3)}*m3)"]
        generator.shuffle(lines)
        sent = telegram(*lines)
        theirs = parser.parse(sent.decode())
        ours = json.loads(Run(sent).texts[0], parse_float=Decimal)
        for *_, their_name, our_name, factor in NUMBERS:
            assert ours[our_name] == getattr(theirs, their_name).value * factor
        assert ours["gas_m3"] == theirs.get_mbus_device_by_channel(1).MBUS_METER_READING.value
        assert ours["timestamp"] == local.isoformat()
        assert datetime.fromisoformat(ours["timestamp"]) == theirs.P1_MESSAGE_TIMESTAMP.value


def test_the_calendar_agrees_with_the_standard_library():
    zones = [
        (Zone(ours), ZoneInfo(theirs))
        for ours, theirs in (("WET", "Europe/Lisbon"), ("EET", "Europe/Helsinki"))
    ]
    for seconds in range(3599, 36525 * 86400, 86400 + 3601):
        moment = EPOCH + timedelta(seconds=seconds)
        assert to_date(seconds) == moment.timetuple()[:6]
        assert to_seconds(*moment.timetuple()[:6]) == seconds
        for ours, theirs in zones:
            assert ours.offset(seconds) == moment.astimezone(theirs).utcoffset().total_seconds()


@pytest.mark.skipif(not CORPUS.exists(), reason="needs the corpus of public captures")
@pytest.mark.parametrize("family", ["dsmr", "emucs", "ascii-other"])
def test_public_captures(family):
    captures = sorted((CORPUS / family).glob("*.bin"))
    assert captures
    for capture in captures:
        expected = json.loads(capture.with_suffix(".json").read_text())
        run = Run(capture.read_bytes())
        assert (len(run.texts), run.errors) == (expected["frames"], [])
        objects = run.reading.objects()
        for code, wanted in expected["objects"].items():
            assert Decimal(str(objects[code]["value"])) == Decimal(wanted["value"]), (capture.name, code)
