"""Says how the last update went, and holds its trial if that is still open."""

from firmware.part import Part
from firmware.runtime.lazy import borrow

if False:  # types only
    from firmware.hub import Hub


class Update(Part):
    def __init__(self, hub: "Hub") -> None:
        super().__init__(hub)
        self._outcome = borrow("firmware.update.slots").outcome()

    async def run(self) -> None:
        state = borrow("firmware.update.slots").load()
        if state["state"] != "installed":
            await borrow("firmware.update.trial").run(self.hub, state)

    def on_settled(self, _: None) -> None:
        self._outcome = "installed"

    def status(self) -> str:
        return self._outcome
