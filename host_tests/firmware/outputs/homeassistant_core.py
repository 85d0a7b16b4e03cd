"""Runs Home Assistant's core against a broker, under Home Assistant's own Python.

Arguments: an empty folder, and the broker's port. For each line on standard input it prints one line
of JSON: the entities with the values that they have had, and every warning so far. A line may name a switch
to toggle first. The `hass` command would also load its front end and call home, so the core is put
together here.
"""

import asyncio
import json
import logging
import socket
import sys
from collections import defaultdict
from pathlib import Path
from unittest.mock import AsyncMock, patch

from homeassistant import auth, bootstrap, config_entries, core, loader
from homeassistant.setup import async_setup_component


class Warnings(logging.Handler):
    def __init__(self):
        super().__init__(logging.WARNING)
        self.texts = []

    def emit(self, record):
        self.texts.append(f"{record.name}: {record.getMessage()}")


async def assemble(folder):
    """The core, yet to be started."""
    Path(folder, "configuration.yaml").touch()
    hass = core.HomeAssistant(folder)
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    hass.auth = await auth.auth_manager_from_config(hass, [], [])
    hass.config.components.add("usb")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        config = {"http": {"server_host": ["127.0.0.1"], "server_port": probe.getsockname()[1]}}
    for component in "homeassistant", "http":
        assert await async_setup_component(hass, component, config)
    assert hass.http.server_host == ["127.0.0.1"]
    return hass


async def start(folder, broker_port):
    hass = await assemble(folder)
    await hass.async_start()
    flow = await hass.config_entries.flow.async_init("mqtt", context={"source": "user"})
    answers = {"broker": "127.0.0.1", "port": broker_port}
    if "other_settings" in flow["data_schema"].schema:  # newer releases
        answers["other_settings"] = {"set_ca_cert": "off", "set_client_cert": False, "transport": "tcp"}
    flow = await hass.config_entries.flow.async_configure(flow["flow_id"], answers)
    assert flow["type"] == "create_entry", flow
    return hass


async def main(folder, broker_port):
    hass = await start(folder, int(broker_port))
    warnings = Warnings()
    logging.getLogger().addHandler(warnings)
    history = defaultdict(list)

    @core.callback
    def note(event):
        state, seen = event.data["new_state"], history[event.data["entity_id"]]
        if state and state.state not in ("unknown", "unavailable", *seen[-1:]):
            seen.append(state.state)

    hass.bus.async_listen("state_changed", note)
    while line := await asyncio.to_thread(sys.stdin.readline):
        if switch := line.strip():
            await hass.services.async_call("switch", "toggle", {"entity_id": switch}, blocking=True)
        states = {
            state.entity_id: dict(state.attributes, state=state.state, history=history[state.entity_id])
            for state in hass.states.async_all()
        }
        print(json.dumps({"entities": states, "warnings": warnings.texts}, default=str), flush=True)
    await hass.async_stop()


def run_offline(coroutine):
    """Neither the search for our own address nor a name lookup may leave this machine."""
    with (
        patch("homeassistant.components.network.util.async_get_source_ip", return_value="127.0.0.1"),
        patch("homeassistant.helpers.aiohttp_client._async_make_resolver", return_value=AsyncMock()),
    ):
        asyncio.run(coroutine)


if __name__ == "__main__":
    run_offline(main(*sys.argv[1:]))
