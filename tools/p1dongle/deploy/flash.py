"""`p1dongle flash`: install the firmware on a board over USB."""

import argparse
import secrets
import time
from pathlib import Path

from p1dongle import build, provision
from p1dongle.deploy import install, ports, repl
from p1dongle.deploy.survey import survey
from p1dongle.errors import UserError

KEY_LETTERS = "abcdefghijkmnpqrstuvwxyz"  # one page of a phone's keyboard, and none that looks like a digit
KEY_LENGTH = 14  # 64 bits
FIRST_START_S = 5  # MicroPython formats the flash, and a chip's own USB comes back


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", help="such as /dev/ttyUSB0 or COM3 (default: the one USB serial port)")
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="a setting; may be repeated"
    )
    parser.add_argument("--micropython", type=Path, metavar="FILE.bin", help="first install this MicroPython")
    parser.add_argument(
        "--erase", action="store_true", help="with --micropython: wipe the board, settings and history too"
    )
    parser.add_argument(
        "--replace",
        action="store_true",
        help="delete the installed firmware first, when there is no room for two; settings and history stay",
    )


def run(args: argparse.Namespace) -> int:
    given = provision.parse(args.set)
    if args.erase and not args.micropython:
        raise UserError("--erase also erases MicroPython, so it needs --micropython FILE.bin")
    if args.micropython:
        from p1dongle.deploy import image  # esptool is slow to import

        image.install(image.load(args.micropython), args.port or ports.find(), args.erase)
        time.sleep(FIRST_START_S)
    port = args.port or ports.find()  # MicroPython's port may have another name than the bootloader's
    print(f"Connecting to {port}", flush=True)
    with repl.connect(port) as board:
        found = survey(board)
        print(
            f"Found {found.chip} with MicroPython {found.release}; compiling for {found.arch or 'bytecode'}"
        )
        files = build.slot_files(found.arch)
        saved = install.read_object(board, "/data/settings.json").get("values")
        pending = install.read_object(board, install.PROVISION) | given
        settings = (saved if isinstance(saved, dict) else {}) | pending
        provision.check_together(settings)
        if not settings.get("portal.key"):
            key = "".join(secrets.choice(KEY_LETTERS) for _ in range(KEY_LENGTH))
            settings["portal.key"] = pending["portal.key"] = key
        install.install(board, files, pending, args.replace)
    print(f"Installed. The dongle is restarting.\n\n  Set-up network  {found.name}")
    print(f"  Key             {settings['portal.key']}\n")
    if settings.get("wifi.ssid"):
        print(f"Next: open http://{found.name}.local/ on your Wi-Fi network.")
        print("If the dongle cannot join that, it opens the set-up network after a minute.")
    else:
        print("Next: join that network with your phone. If no page pops up, open http://192.0.2.1/")
    return 0
