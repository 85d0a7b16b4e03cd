"""The last few resets and their causes, in RTC memory: it outlasts a reset, and wears no flash.

history               a sentence for each reset, newest first
reason                that of the coming reset, if it is on purpose
out_of_memory         whether that is for lack of memory
out_of_memory_resets  how many of the last resets were so, with no suspect
suspect               the part to leave out after such a reset, or after a crash
left_out              the parts that are left out
"""

import json

import machine
from micropython import const

_FORMAT = const(1)
_KEPT = const(6)


def read_notes() -> dict:
    notes = {
        "version": _FORMAT,
        "history": [],
        "reason": "",
        "out_of_memory": False,
        "out_of_memory_resets": 0,
        "suspect": "",
        "left_out": [],
    }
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


def note_reason(reason: str, out_of_memory: bool) -> None:
    changes = {"reason": reason[:80], "out_of_memory": out_of_memory}
    if not out_of_memory:
        changes["suspect"] = ""
    change_notes(changes)


def record_reset() -> str:
    """Enter the reset that led to this start, and return its cause."""
    notes, cause = read_notes(), machine.reset_cause()
    in_a_row = 0
    if cause != machine.HARD_RESET:
        reason = {machine.PWRON_RESET: "power-on or brown-out", machine.WDT_RESET: "watchdog"}.get(cause)
    elif notes["suspect"] and (notes["out_of_memory"] or not notes["reason"]):
        reason = "no memory for " + notes["suspect"]
        notes["left_out"].append(notes["suspect"])
    else:
        reason = notes["reason"]
        in_a_row = notes["out_of_memory_resets"] + 1 if notes["out_of_memory"] else 0
    history = [reason or "reset"] + notes["history"][: _KEPT - 1]
    notes.update(history=history, out_of_memory_resets=in_a_row, reason="", out_of_memory=False, suspect="")
    change_notes(notes)
    return history[0]
