"""Runs Home Assistant's core with its Nord Pool integration, under Home Assistant's own Python.

Arguments: the configuration's folder, the address of a mock of Nord Pool, a time zone and today's date.
In configuration.yaml, NORDPOOL_ENTRY stands for the integration's entry. After the start, and then for each
date on standard input, on which it runs the automation, it prints the new warnings as a line of JSON.
"""

import asyncio
import json
import logging
import sys
from datetime import datetime
from pathlib import Path
from unittest.mock import patch

from homeassistant.config import async_hass_config_yaml
from homeassistant.setup import async_setup_component
from homeassistant.util import dt

from host_tests.firmware.outputs.homeassistant_core import Warnings, assemble, run_offline


def afternoon_of(day):
    """For templates only: the timers keep the real time."""
    moment = datetime.fromisoformat(day + "T13:30").replace(tzinfo=dt.get_default_time_zone())
    return patch.object(dt, "now", lambda time_zone=None: moment)


async def add_nordpool(hass):
    """With another area and currency than the blueprint is given."""
    flow = await hass.config_entries.flow.async_init("nordpool", context={"source": "user"})
    flow = await hass.config_entries.flow.async_configure(
        flow["flow_id"], {"areas": ["SE3"], "currency": "SEK"}
    )
    assert flow["type"] == "create_entry", flow
    return flow["result"].entry_id


async def report(hass, warnings):
    await hass.async_block_till_done()
    print(json.dumps(warnings.texts), flush=True)
    warnings.texts.clear()


async def main(folder, zone, today):
    hass = await assemble(folder)
    await hass.config.async_set_time_zone(zone)
    file = Path(folder, "configuration.yaml")
    file.write_text(file.read_text().replace("NORDPOOL_ENTRY", await add_nordpool(hass)))
    warnings = Warnings()
    logging.getLogger().addHandler(warnings)
    config = await async_hass_config_yaml(hass)
    for component in "rest_command", "automation":
        assert await async_setup_component(hass, component, config)
    with afternoon_of(today):
        await hass.async_start()
        await report(hass, warnings)
    while day := (await asyncio.to_thread(sys.stdin.readline)).strip():
        with afternoon_of(day):
            await hass.services.async_call("automation", "trigger", {"entity_id": "all"}, blocking=True)
            await report(hass, warnings)
    await hass.async_stop()


if __name__ == "__main__":
    folder, mock, zone, today = sys.argv[1:]
    with patch("pynordpool.API", mock):
        run_offline(main(folder, zone, today))
