"""Turns a stand-in's request into a call on a model."""

from typing import Any

from p1dongle.sim.channel import Op, Request, parse_call
from p1dongle.sim.esp32.api import METHOD, Exposed, Source
from p1dongle.sim.esp32.chip import Chip

# What a model may raise at the firmware. Anything else is a fault of the simulator.
FIRMWARE_ERRORS = (OSError, ValueError, TypeError, RuntimeError, AttributeError, OverflowError)
# On a board these work with the heap full, which decides between a restart and a hang.
WITHOUT_HEAP = ("feed", "reset")


def perform(chip: Chip, target: Any, request: Request) -> Any:
    """The result, or a generator if the call may block."""
    op, a, b, text, data = request.op, request.a, request.b, request.text, request.data
    if op == Op.ANY:
        return target.any()
    if op == Op.READ:
        return target.read(a)
    if op == Op.WRITE:  # write(data), write(data, size) or write(data, start, size)
        return target.write(data[:a] if b < 0 else data[a : a + b])
    if op == Op.VALUE:
        return target.value(None if a < 0 else a)
    if op == Op.PLAIN_CALL:
        return target.look_up(text.decode())()
    if op == Op.LOOK_UP:
        found = target.look_up(name := text.decode())
        if name in WITHOUT_HEAP:
            return Source(f"prepared({target.id}, {name!r})")
        return METHOD if callable(found) and not isinstance(found, Exposed) else found

    def model(argument: Any) -> Any:
        return chip.find(*argument) if isinstance(argument, set) else argument  # see Remote.__repr__

    name, args, options = parse_call(text)
    arguments = [data] * a + [model(argument) for argument in args]
    return target.look_up(name)(*arguments, **{key: model(value) for key, value in options.items()})
