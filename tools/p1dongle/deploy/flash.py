"""`p1dongle flash`: install the firmware on a board over USB."""

import argparse
import secrets
import time
from pathlib import Path

from p1dongle import boards, build, provision
from p1dongle.deploy import image, install, ports, repl
from p1dongle.deploy.survey import survey
from p1dongle.errors import UserError

KEY_LETTERS = "abcdefghijkmnpqrstuvwxyz"  # one page of a phone's keyboard, and none that looks like a digit
KEY_LENGTH = 14  # 64 bits
FIRST_START_S = 5  # MicroPython formats the flash, and a chip's own USB comes back


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", help=ports.HELP)
    parser.add_argument("--board", metavar="NAME", help="set the pins of: " + ", ".join(boards.BOARDS))
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="a setting; may be repeated"
    )
    parser.add_argument("--micropython", type=Path, metavar="FILE.bin", help="first install this MicroPython")
    parser.add_argument(
        "--erase", action="store_true", help="with --micropython: wipe the board, settings and history too"
    )
    backup = parser.add_mutually_exclusive_group()
    backup.add_argument(
        "--backup",
        type=Path,
        metavar="FILE",
        help="with --micropython: where other firmware is saved (default: a new file in this folder)",
    )
    backup.add_argument("--no-backup", action="store_true", help="erase other firmware without saving it")
    parser.add_argument(
        "--replace",
        action="store_true",
        help="delete the installed firmware first, when there is no room for two; settings and history stay",
    )


def run(args: argparse.Namespace) -> int:
    model = boards.find(args.board) if args.board else None
    given = (model.settings() if model else {}) | provision.parse(args.set)
    if model:
        boards.check_pins(model.chip, given)
    if args.erase and not args.micropython:
        raise UserError("--erase also erases MicroPython, so it needs --micropython FILE.bin")
    if args.backup and not args.micropython:
        raise UserError("a backup is made when other firmware is erased, which needs --micropython FILE.bin")
    way_back = _install_micropython(args) if args.micropython else ""
    port = args.port or ports.find()  # MicroPython's port may have another name than the bootloader's
    print(f"Connecting to {port}", flush=True)
    with repl.connect(port) as board:
        found = survey(board)
        print(
            f"Found {found.chip} with MicroPython {found.release}; compiling for {found.arch or 'bytecode'}"
        )
        _check_chip(args.board, found.chip, "the board on this port has")
        pending = install.read_object(board, install.PROVISION) | given
        settings = install.saved_settings(board) | given
        provision.check_together(settings)
        boards.check_pins(found.chip, settings)
        files = build.slot_files(found.arch)
        if not settings.get("portal.key"):
            key = "".join(secrets.choice(KEY_LETTERS) for _ in range(KEY_LENGTH))
            settings["portal.key"] = pending["portal.key"] = key
        install.install(board, files, pending, args.replace)
    if way_back:
        print(way_back)
    print(f"Installed. The dongle is restarting.\n\n  Set-up network  {found.name}")
    print(f"  Key             {settings['portal.key']}\n")
    if settings.get("wifi.ssid"):
        print(f"Next: open http://{found.name}.local/ on your Wi-Fi network.")
        print("If the dongle cannot join that, it opens the set-up network after a minute.")
    else:
        print("Next: join that network with your phone. If no page pops up, open http://192.0.2.1/")
    return 0


def _install_micropython(args: argparse.Namespace) -> str:
    micropython = image.load(args.micropython)
    _check_chip(args.board, micropython.chip.lower().replace("-", ""), f"{args.micropython} is for")
    port = args.port or ports.find()
    way_back = image.install(micropython, port, args.erase, args.backup, not args.no_backup)
    time.sleep(FIRST_START_S)
    return way_back


def _check_chip(board: str | None, chip: str, subject: str) -> None:
    if board and (wanted := boards.find(board).chip) != chip:
        raise UserError(f"--board {board} has an {wanted}, but {subject} an {chip}")
