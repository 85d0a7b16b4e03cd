"""The last few resets and their causes, in RTC memory: it outlasts a reset, and wears no flash."""

import json

import machine

_FORMAT = 1
_KEPT = 6
_CAUSES = {machine.PWRON_RESET: "power-on or brown-out", machine.WDT_RESET: "watchdog"}


def load() -> dict:
    """The reason for the coming reset, the history, newest first, and the extras of shedding.py."""
    notes = {"version": _FORMAT, "reason": "", "history": [], "left_out": []}
    try:
        kept = json.loads(machine.RTC().memory())
    except ValueError:  # power was lost, or another program wrote here
        return notes
    if isinstance(kept, dict) and kept.get("version") == _FORMAT:
        notes.update(kept)  # they outlast an update, and another version may keep fewer
    return notes


def change(changes: dict) -> None:
    notes = load()
    notes.update(changes)
    machine.RTC().memory(json.dumps(notes).encode())


def record() -> list:
    """Enter the reset that led to this start, and return the history."""
    notes, cause = load(), machine.reset_cause()
    reason = cause == machine.HARD_RESET and notes["reason"] or _CAUSES.get(cause, "reset")
    history = ([reason] + notes["history"])[:_KEPT]
    change({"reason": "", "history": history})
    return history


def note(reason: str) -> None:
    if not (reason.startswith("MemoryError") and load()["reason"]):  # one given in advance says more
        change({"reason": reason[:80]})
