"""The last few resets and their causes, in RTC memory: it outlasts a reset, and wears no flash."""

import json

import machine

_KEPT = 6
_CAUSES = {machine.PWRON_RESET: "power-on or brown-out", machine.WDT_RESET: "watchdog"}


def _load() -> list:
    """The reason given for the coming reset, followed by the history, newest first."""
    try:
        notes = json.loads(machine.RTC().memory())
    except ValueError:  # power was lost, or another program wrote here
        notes = None
    return notes if isinstance(notes, list) and notes else [""]


def _save(notes: list) -> None:
    machine.RTC().memory(json.dumps(notes[: _KEPT + 1]).encode())


def record() -> list:
    """Enter the reset that led to this start, and return the history."""
    notes = _load()
    _save(["", _CAUSES.get(machine.reset_cause()) or notes[0] or "reset"] + notes[1:])
    return _load()[1:]


def note(reason: str) -> None:
    notes = _load()
    if not (notes[0] and reason.startswith("MemoryError")):  # one given in advance says more; see shedding.py
        _save([reason[:80]] + notes[1:])
