"""/slot.json: which of /a and /b holds the firmware, and how the last update went. boot.py acts on it.

    version   1
    slot      "a" or "b"
    state     "installed", "on trial" or "rolled back"
    count     what the trial's starts have cost so far
    problem   why the last of them was given up, if the version could tell
    offline   whether that problem was the lack of a network
    cause     after a rollback, the reset cause that ended the trial
    excused   what did not work before the update either: parts by name, and "link" for Wi-Fi
    left_out  the extras that did not fit before the update either; a power cut would forget them

Without the file, slot a is installed.
"""

import json

import machine

from firmware import SLOT

if False:  # types only
    from typing import Any

    from firmware.hub import Hub


def load() -> "dict[str, Any]":
    slot = SLOT[1:]
    try:
        with open("/slot.json") as file:
            state = json.load(file)
        if state["state"] == "on trial" and state["slot"] != slot:  # boot.py kept to the old version
            state.update(slot=slot, state="rolled back", problem="its start could not be recorded")
        if state["slot"] == slot and state["state"] in ("on trial", "rolled back"):
            state.setdefault("offline", state.get("problem") == "it found no network")  # earlier releases
            return state
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return {"version": 1, "slot": slot, "state": "installed"}


def save(state: "dict[str, Any]") -> None:
    text = json.dumps(state)
    with open("/slot.json", "w") as file:  # littlefs keeps the old contents until the close
        file.write(text)


def other() -> str:
    return "b" if SLOT == "/a" else "a"


async def settle(hub: "Hub") -> None:
    """Make the running version the only one: first for boot.py, and then by emptying the other slot."""
    from firmware.runtime.flash import remove_folder

    save({"version": 1, "slot": SLOT[1:], "state": "installed"})
    await remove_folder(hub, "/" + other())
    hub.emit("on_settled")


def outcome() -> str:
    """One of "installed", "on trial", or "rolled back: " and why."""
    state = load()
    if state["state"] != "rolled back":
        return state["state"]
    causes = {machine.PWRON_RESET: "it kept losing power", machine.WDT_RESET: "it hung"}
    return "rolled back: " + (state.get("problem") or causes.get(state.get("cause", 0), "it crashed"))
