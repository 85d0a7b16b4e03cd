"""The system's Chromium, driven by Playwright."""

import os
from pathlib import Path

from host_tests.support.system import need_program


def launch_chromium(playwright):
    environment = os.environ | {"CHROMIUM": need_program("chromium", "chromium")}
    return playwright.chromium.launch(
        executable_path=Path(__file__).with_name("chromium.sh"), env=environment
    )
