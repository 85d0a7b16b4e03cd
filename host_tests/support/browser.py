"""The system's Chromium, driven by Playwright."""

import os
import shutil
from pathlib import Path

from host_tests.support.system import need_program


def launch_chromium(playwright):
    """Its headless shell, where that is installed, takes little more than half the CPU time."""
    program = shutil.which("chromium-headless-shell") or need_program("chromium", "chromium")
    environment = os.environ | {"CHROMIUM": program}
    return playwright.chromium.launch(
        executable_path=Path(__file__).with_name("chromium.sh"), env=environment
    )
