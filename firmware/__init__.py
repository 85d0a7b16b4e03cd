"""The dongle: meter input, settings, uplinks and outputs. `app` wires the parts."""

import sys

VERSION = "0.3.0"
SLOT = sys.path[0]  # "/a" or "/b", as boot.py has chosen
