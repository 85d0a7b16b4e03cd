"""Stands in for the runner while every script is off. A chip that had no room for them has none for it."""

import asyncio

from firmware.part import Part
from firmware.runtime.log import log

if False:  # types only
    from firmware.hub import Hub


def are_all_off() -> bool:
    from firmware.scripts.files import stored_names, why_off

    return all(map(why_off, stored_names()))


class Idle(Part):
    on_network = Part.wake

    def __init__(self, hub: "Hub") -> None:
        from firmware.scripts.files import remove_empty_folder, stored_names, why_off

        super().__init__(hub)
        self._problems = {name: why_off(name) for name in stored_names()}
        for name, problem in self._problems.items():
            log("scripts", "%s: %s" % (name, problem))
        if remove_empty_folder():
            hub.changed.append("scripts")

    def script_states(self) -> dict:
        return {name: {"state": "off", "problem": problem} for name, problem in self._problems.items()}

    def on_script(self, name: str) -> None:
        from firmware.scripts.files import keep_about

        keep_about("off", {name: None})
        keep_about("values", {})
        self._problems.pop(name, None)
        asyncio.create_task(self._tell(name, ""))
        self.hub.changed.append("idle_scripts")  # builds this part anew, perhaps as the runner

    async def run(self) -> None:
        while True:
            for name in list(self._problems):
                await self._tell(name, "off")
            await self.sleep()

    async def _tell(self, name: str, state: str) -> None:
        from firmware.scripts.files import is_name

        if self.hub.broker and is_name(name):
            await self.hub.send("scripts/" + name, state, True)
