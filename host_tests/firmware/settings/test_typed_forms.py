"""The table in typed.py through `--set`, provision.json and the API. For the page, see test_setup_page.py."""

import json
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo, available_timezones

import pytest

from host_tests.firmware.settings.typed import REFUSED, TAKEN, expected
from host_tests.support import heaps
from host_tests.support.device_cases import on_micropython
from host_tests.support.system import ROOT
from meterport.timestamps import Zone
from p1dongle import provision
from p1dongle.errors import UserError

test_provision_json = on_micropython("host_tests.firmware.settings.provision_cases")


@pytest.mark.parametrize("key, typed, stored", TAKEN)
def test_set_takes(key, typed, stored):
    written = provision.parse([f"{key}={typed}"])
    provision.check_together(written)
    assert provision.as_stored(written) == expected(key, stored)
    assert provision.as_stored(expected(key, stored)) == expected(key, stored)


@pytest.mark.parametrize("key, typed, words", REFUSED)
def test_set_refuses(key, typed, words):
    with pytest.raises(UserError, match=f"{key}: .*{words}") as refusal:
        provision.check_together(provision.parse([f"{key}={typed}"]))
    assert "hunter2" not in str(refusal.value)


def test_the_api_takes_and_refuses_the_same(dongle):
    device = dongle(meter=None, speed=100, heap=heaps.EVERYTHING)
    device.wait_for_log("[wifi] joined")
    device.set_internet(False)  # none of these brokers is dialled

    def put(key, typed):
        return device.request("PUT", "/api/settings", json.dumps({key: typed}).encode(), password=True)

    for key, typed, words in REFUSED:
        assert words in put(key, typed).json()["errors"][key]
    for key, typed, stored in TAKEN:
        assert put(key, typed).json() == {"saved": True}
        saved = json.loads(device.read_files("/data")["/data/settings.json"])["values"]
        assert (device.get_json("/api/settings", password=True) | saved).items() >= expected(
            key, stored
        ).items()
    assert device.resets == []


def test_each_place_keeps_the_time_that_the_tz_database_gives_it():
    places = {name for name in (ROOT / "firmware/settings/zones.txt").read_text().split() if "/" in name}
    countries = (
        "Amsterdam Brussels Luxembourg Berlin Vienna Zurich Oslo Stockholm Copenhagen Helsinki Tallinn"
    )
    countries += " Riga Vilnius Warsaw Budapest Ljubljana Dublin Lisbon"
    assert places >= {f"Europe/{city}" for city in countries.split()}
    known = places & available_timezones()  # some systems leave out older spellings
    assert len(known) > 50
    for place in known:
        zone = Zone(provision.as_stored({"time.zone": place})["time.zone"])
        for month, day in (3, 29), (10, 25):  # the changes of 2026
            for hour in range(-2, 4):
                moment = datetime(2026, month, day, tzinfo=UTC) + timedelta(hours=hour)
                seconds = int((moment - datetime(2000, 1, 1, tzinfo=UTC)).total_seconds())
                assert zone.offset(seconds) == moment.astimezone(ZoneInfo(place)).utcoffset().total_seconds()
