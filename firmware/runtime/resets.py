"""The last few resets and their causes, in RTC memory: it outlasts a reset, and wears no flash."""

import json

import machine
from micropython import const

OUT_OF_MEMORY = "out of memory"

_FORMAT = const(1)
_KEPT = const(6)
_CAUSES = {machine.PWRON_RESET: "power-on or brown-out", machine.WDT_RESET: "watchdog"}


def read_notes() -> dict:
    """The reason for the coming reset, the history, newest first, and the extras of shedding.py."""
    notes = {"version": _FORMAT, "reason": "", "history": [], "left_out": []}
    try:
        kept = json.loads(machine.RTC().memory())
    except ValueError:  # power was lost, or another program wrote here
        return notes
    if isinstance(kept, dict) and kept.get("version") == _FORMAT:
        notes.update(kept)  # they outlast an update, and another version may keep fewer
    return notes


def change_notes(changes: dict) -> None:
    notes = read_notes()
    notes.update(changes)
    machine.RTC().memory(json.dumps(notes).encode())


def record_reset() -> str:
    """Enter the reset that led to this start, and return its cause."""
    notes, cause = read_notes(), machine.reset_cause()
    reason = cause == machine.HARD_RESET and notes["reason"] or _CAUSES.get(cause, "reset")
    change_notes({"reason": "", "history": ([reason] + notes["history"])[:_KEPT]})
    return reason


def note_reason(reason: str) -> None:
    if not (reason == OUT_OF_MEMORY and read_notes()["reason"]):  # one given in advance says more
        change_notes({"reason": reason[:80]})
