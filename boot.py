"""Runs first at every start: choose the slot, and roll back a version that fails its trial.

An update never replaces this file, and it imports nothing from a slot. It acts on slot.json;
firmware/update/slots.py has its format.
"""


def start() -> None:  # a function, so that one `del` frees it all
    import json
    import os
    import sys

    import machine

    try:
        # A C3's REPL listens on GPIO20, and would take a byte from a meter on that pin for Ctrl-C.
        # A soft reset is someone at the REPL, who may be on that very pin.
        if "C3" in os.uname().machine and machine.reset_cause() != machine.SOFT_RESET:
            with open("/data/settings.json") as file:
                if json.load(file)["values"]["pins.rx"] == 20:
                    machine.mem32[0x6000000C] = 0  # UART0's interrupts; the REPL on USB stays
    except Exception:
        pass  # no such setting

    slot = "a"
    try:
        with open("/slot.json") as file:
            state = json.load(file)
        slot = state["slot"]
        cause = machine.reset_cause()
        if state["state"] == "on trial" and cause != machine.SOFT_RESET:
            slot = "b" if slot == "a" else "a"  # the old version, unless this start can be counted
            # A trial has three starts. A power cut is seldom the version's fault, and counts for a fifth.
            state["count"] += 1 if cause == machine.PWRON_RESET else 5
            if state["count"] > 15:
                state.update(slot=slot, state="rolled back", cause=cause)
            else:
                state["problem"] = ""
            text = json.dumps(state)
            with open("/slot.json", "w") as file:  # littlefs keeps the old contents until the close
                file.write(text)
            slot = state["slot"]
    except Exception:
        pass  # an exception here would skip main.py, and leave the dongle idle at the REPL
    sys.path.insert(0, "/b" if slot == "b" else "/a")


start()
del start
