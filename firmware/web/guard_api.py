"""Takes the owner's word for registers that the guard holds back."""

from firmware.part import Refusal
from firmware.web.body import read_object

if False:  # types only
    from firmware.web.request import Request


async def accept(request: "Request") -> None:
    """The body names the registers and the values that the owner saw. Without any, all are meant."""
    shown = await read_object(request)
    if not all(type(value) is int for value in shown.values()):
        raise ValueError("give each register's value in thousandths, as /api/status does")
    hub = request.hub
    before = hub.ask("held_registers") or ()
    hub.emit("on_accept", shown)
    if any(name not in before or name in hub.ask("held_registers") for name in shown):
        raise Refusal(409, "that register is not held back at that value, or is a submeter's 0", "")
    await request.send_json({"accepted": True})
