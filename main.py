"""Starts the firmware. Only Ctrl-C may end at the REPL: anything else resets the dongle."""

import sys
import time

import machine

try:
    machine.WDT(timeout=30_000)  # before the import, which may hang too
    try:
        from firmware import app

        app.main()
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        sys.print_exception(error)
        time.sleep(3)  # a chance for Ctrl-C, should it fail at every start
    machine.reset()
except KeyboardInterrupt:
    # Someone wants the REPL. The watchdog cannot be stopped, and must not bite in mid-copy.
    machine.WDT(timeout=3_600_000)
    raise
