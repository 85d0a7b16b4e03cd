"""A script's pin, which is on only while the script runs and the meter speaks."""

from machine import Pin

from firmware.runtime.resets import change_notes, read_notes
from firmware.scripts.script import RUNNING

if False:  # types only
    from typing import Any

    from firmware.hub import Hub
    from firmware.scripts.script import Script


class Output:
    _is_on = False

    def __init__(self, hub: "Hub", script: "Script", gpio: int, active_low: bool) -> None:
        from firmware.hardware.pins import output_fault

        if type(gpio) is not int:
            raise TypeError("give the number of a GPIO")
        if fault := output_fault(hub.settings, gpio):
            raise ValueError(fault)
        for other in hub.ask("running_scripts"):
            if any(output.gpio == gpio for output in other.outputs):
                raise ValueError("GPIO%d is already an output of %s" % (gpio, other.name))
        self._hub, self._script, self.gpio, self._off_level = hub, script, gpio, int(bool(active_low))
        _note_pin(script, gpio, self._off_level)
        self._pin = Pin(gpio, Pin.OUT, value=self._off_level)
        script.outputs.append(self)

    def value(self, *on: "Any") -> bool:
        if on and self in self._script.outputs:  # or else the pin may be another script's by now
            self._is_on = bool(on[0]) and self._script.state == RUNNING and self._hub.is_fresh()
            self._pin.value(self._is_on ^ self._off_level)
        return self._is_on

    def on(self) -> None:
        self.value(True)

    def off(self) -> None:
        self.value(False)


def _note_pin(script: "Script", gpio: int, off_level: int) -> None:
    """For blame.py. The end of this step would undo a change that is made under the script's mark."""
    if script.is_in_step:
        script.unmark()
    others = [pair for pair in read_notes()["scripts"]["outputs"] if pair[0] != gpio]
    change_notes({"scripts": {"outputs": others + [[gpio, off_level]]}})
    if script.is_in_step:
        script.mark()
