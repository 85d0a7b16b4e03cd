"""Says what a script has done wrong: at once if it raised, or else after the restart that it has caused.

The reset notes have, beside what runtime/resets.py lists:

    in_script         the script whose step was under way; see script.py
    scripts.outputs   while scripts run, each of their pins with the level at which it is off
    scripts.heaviest  after an orderly restart, the script that held the most memory
    scripts.is_sure   whether that was enough to explain a lack of memory
    scripts_off       as `off` in files.py, while the flash is too full for that
"""

import io
import sys

import machine
from micropython import const

from firmware.runtime.resets import change_notes, read_notes

_LONGEST_PROBLEM = const(160)


def describe_error(name: str, error: BaseException) -> str:
    """With the last line of the script that it passed. The console gets the traceback."""
    text, number = io.StringIO(), ""
    sys.print_exception(error, text)
    for line in text.getvalue().rstrip().split("\n"):
        if not line.startswith("  File") or '.py"' in line:  # the firmware's own frames have no such names
            print(line)
        if found := line.partition('/%s.py", line ' % name)[2]:
            number = ", line " + found.partition(",")[0]
    return ("%s.py%s: %s: %s" % (name, number, type(error).__name__, error)).rstrip(": ")[:_LONGEST_PROBLEM]


def review_restart() -> None:
    """At a start, before the reset is recorded, so that none of the firmware's own parts gets the blame."""
    from firmware.scripts import files

    notes = read_notes()
    for gpio, level in notes["scripts"].get("outputs", ()):  # the watchdog resets the CPU, and not the pins
        machine.Pin(gpio, machine.Pin.OUT, value=level)
    name, problem = _verdict(notes)
    changes: dict = {"scripts": {}, "in_script": ""}
    for stored in files.stored_names() if problem else ():
        if name in (stored, "") and not files.why_off(stored):
            files.leave_off(stored, problem)
            changes.update(reason="the script " + stored, out_of_memory=False, suspect="")
    change_notes(changes)


def _verdict(notes: dict) -> "tuple[str, str]":
    """A script and what it did. Without a name, any of them may have."""
    name, has_hung = notes.get("in_script", ""), machine.reset_cause() == machine.WDT_RESET
    heaviest = notes["scripts"].get("heaviest") or name
    # A light one is given up only where one of the firmware's own parts would be next; see shedding.py.
    must_go = notes["scripts"].get("is_sure", True) or notes["suspect"] or notes["out_of_memory_resets"]
    if notes["out_of_memory"] and heaviest and must_go:
        return heaviest, "it took too much memory"
    if name:
        return name, "it did not return for 30 s" if has_hung else "it restarted the dongle"
    if has_hung and "outputs" in notes["scripts"]:  # as in a timer or a thread of its own
        return "", "the dongle hung, and a script is the likely cause"
    return "", ""
