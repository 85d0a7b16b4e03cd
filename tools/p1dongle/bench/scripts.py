"""Seconds from saving a script to its running under `p1dongle sim --script`."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path

from p1dongle.errors import UserError

FILLING = "# A usual script is this long, and most of it has to be compiled.\nlimits = [1500, 200, 30]\n" * 25
PAUSE_S = 0.37  # out of step with the simulator's looks at the file, and with the firmware's second


def _await_line(lines: Iterable[str], wanted: str) -> None:
    if not any(line.strip() == wanted for line in lines):
        raise UserError("the simulator ended before the script ran")


def measure(saves: int) -> tuple[float, list[float]]:
    """For the command's own start, and for each save. The simulator runs at real speed."""
    with tempfile.TemporaryDirectory() as folder:
        script, delays = Path(folder, "edited.py"), []
        script.write_text(FILLING + "print('version 0')\n")
        command = [sys.executable, "-m", "p1dongle", "sim", "--script", str(script)]
        began = time.monotonic()
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as simulator:
            assert simulator.stdout
            try:
                _await_line(simulator.stdout, "version 0")
                start_s = time.monotonic() - began
                for version in range(1, saves + 1):
                    time.sleep(PAUSE_S)
                    began = time.monotonic()
                    script.write_text(FILLING + f"print('version {version}')\n")
                    _await_line(simulator.stdout, f"version {version}")
                    delays.append(time.monotonic() - began)
            finally:
                simulator.terminate()
    return start_s, delays


def run(quick: bool) -> None:
    start_s, delays = measure(5 if quick else 40)
    median = statistics.median(delays)
    print(f"  starting the simulator anew   {start_s:5.2f}")
    print(f"  a save, median                {median:5.2f}, which is {start_s / median:.0f} times as fast")
    print(f"  a save, worst of {len(delays):<12} {max(delays):5.2f}")
