"""Dongles that run an earlier release take this version over the network, and keep all that they stored."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from firmware import VERSION
from host_tests.deploy import full_history
from host_tests.deploy.support import host_arch
from host_tests.support.released import FIRST, SECOND, released_firmware, run_released
from p1dongle import build, cli
from p1dongle.deploy import bundle
from p1dongle.sim.meters.ascii import Dsmr5

pytestmark = pytest.mark.usefixtures("quick_polls")

# A month ends before the update, so its peak can only come from what the release stored.
MIDNIGHT = datetime(2026, 12, 31, 23, tzinfo=UTC)
START = MIDNIGHT - timedelta(minutes=15, seconds=40)
SETTINGS = {
    "mqtt.interval": 30,
    "mqtt.user": "meter",
    "mqtt.password": "a secret",
    "meter.ct_ratio": 2,
    "capacity.region": "flanders",
}
SPARE_BLOCKS = 32  # what an update must leave free


class Meter(Dsmr5):
    """It has no peaks of its own, which would stand in for lost ones. Its gas meter can go or fall."""

    period_s = 10
    gas = "true"

    def objects(self, when, now):
        lines = super().objects(when, now)
        if self.gas == "gone":
            return [line for line in lines if not line.startswith("0-1:")]
        if self.gas == "fallen":
            lines[-1] = lines[-1].rpartition("(")[0] + "(00001.000*m3)"
        return lines


@pytest.fixture
def release(online):
    def make(commit):
        options = {"heap": "400K", "speed": 3000, "start_time": START, "start": False}
        return online(SETTINGS, firmware=released_firmware(commit), meter=Meter(), **options)

    return make


@pytest.mark.parametrize("commit", [FIRST, SECOND])
def test_this_version_has_a_higher_number_than_a_release(commit):
    released = run_released("from firmware import VERSION; print(VERSION)", commit=commit)
    assert [int(part) for part in VERSION.split(".")] > [int(part) for part in released.split(".")]


@pytest.mark.long
def test_the_first_release_takes_this_version_and_keeps_its_data(release):
    link = release(FIRST)
    live_until_midnight(link.device)
    rows = link.device.get_json("/api/quarters")["rows"]
    assert rows

    update_in_an_outage(link)

    assert link.device.get_json("/api/quarters")["rows"][: len(rows)] == rows


@pytest.mark.long
def test_the_second_release_takes_this_version_and_keeps_its_fullest_history(release, tmp_path):
    link = release(SECOND)
    dongle = link.device
    dongle.flash.write_files(full_history.files(START, tmp_path / "past"))
    live_until_midnight(dongle)
    midnight = MIDNIGHT.timestamp()
    dongle.wait_for(lambda: dongle.get_json("/api/days?to=0")["until"] == midnight, "the days to be summed")
    before = history(dongle, midnight)
    assert len(before["days"]) > full_history.DAYS and any(day["import_worth"] for day in before["days"])
    assert len(before["quarters"]) > (full_history.WEEKS_OF_QUARTERS - 1) * 7 * 96
    assert len(before["prices"]["per_kwh"]) == full_history.WEEKS_OF_PRICES * 7 * 96
    assert len(before["contracts"]) == full_history.CONTRACTS

    update_in_an_outage(link)

    after = history(dongle, midnight)
    for name in "days", "quarters":  # they have gained fields
        after[name] = [{field: row[field] for field in before[name][0]} for row in after[name]]
    assert after == before


def live_until_midnight(dongle):
    """The release sees the last quarter begin and end. In between it is off, which costs no CPU time."""
    dongle.start().run_for(70)
    dongle.power_cut(off_seconds=820)
    dongle.run_for((MIDNIGHT - dongle.now).total_seconds() + 30)
    dongle.set_speed(200)  # or a long answer on a busy host would take until the next midnight


def update_in_an_outage(link):
    """Checks what every release stores: settings, peaks, the journal and the guard's baselines."""
    dongle, meter = link.device, link.device.world.wires["rx"].meter
    meter.gas = "gone"  # so that only the release has seen its register
    dongle.set_internet(False)
    dongle.run_for(70)
    settings, saved = dongle.get_json("/api/settings", password=True), saved_settings(dongle)
    peak, status = dongle.get_json("/api/capacity")["peaks"][0], link.status()
    assert peak["period"] == "2026-12" and peak["power_w"] and status["journal"]["backlog"]
    free = dongle.evaluate("__import__('os').statvfs('/')[3]")
    needed = bundle.blocks(build.slot_files(host_arch()))
    print(f"{free} blocks are free; the update needs {needed}, and {SPARE_BLOCKS} to spare")

    assert cli.main(["update", dongle.url]) == 0

    assert "[journal] readings dropped" not in dongle.log
    dongle.set_internet(True)
    assert link.status()["update"] == "installed" and link.status()["guard"]["held"] == 0
    assert settings.items() <= dongle.get_json("/api/settings", password=True).items()
    assert saved.items() <= saved_settings(dongle).items()  # with the secrets
    assert peak in dongle.get_json("/api/capacity")["peaks"]
    link.wait_up_to(status["publisher"]["due"], status["boot"])
    meter.gas = "fallen"
    dongle.wait_for(lambda: link.status()["guard"]["holding"] == ["gas_m3"], "the guard to hold the gas back")


def saved_settings(dongle):
    return json.loads(dongle.read_files("/data")["/data/settings.json"])["values"]


def history(dongle, until):
    days = dongle.get_json("/api/days")
    quarters = dongle.get_json(f"/api/quarters?detail=1&to={until:.0f}")
    return {
        "days": [dict(zip(days["fields"], row)) for row in days["rows"]],
        "quarters": [dict(zip(quarters["fields"], row)) for row in quarters["rows"]],
        "prices": dongle.get_json("/api/prices"),
        "contracts": dongle.get_json("/api/contracts")["contracts"],
    }
