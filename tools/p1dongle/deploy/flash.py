"""`p1dongle flash`: install the firmware on a board over USB."""

import argparse
import secrets
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from p1dongle import boards, build, provision
from p1dongle.deploy import image, install, pinned, ports, repl
from p1dongle.deploy.survey import Survey, survey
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
    parser.add_argument(
        "--micropython",
        nargs="?",
        const=True,
        type=Path,
        metavar="FILE.bin",
        help="first install MicroPython, even on a board that is not blank: this file, or else a download",
    )
    parser.add_argument(
        "--erase",
        action="store_true",
        help="wipe the board, settings and history too, and install MicroPython",
    )
    backup = parser.add_mutually_exclusive_group()
    backup.add_argument(
        "--backup",
        type=Path,
        metavar="FILE",
        help="save other firmware here, then erase it (with --micropython, the default is a new file)",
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
    way_back = ""
    if args.micropython or args.erase:
        way_back = _install_micropython(args, given, asked=True)
        found, settings = _install_firmware(args, given)
    else:
        try:
            found, settings = _install_firmware(args, given)
        except repl.NoPrompt:
            print("No MicroPython answers; asking the chip's bootloader", flush=True)
            way_back = _install_micropython(args, given, asked=False)
            found, settings = _install_firmware(args, given)
    if way_back:
        print(way_back)
    _say_what_is_next(found, settings)
    return 0


def _install_firmware(args: argparse.Namespace, given: dict[str, str]) -> tuple[Survey, dict[str, Any]]:
    """Gives what the board is, and the settings that it now has."""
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
    return found, settings


def _say_what_is_next(found: Survey, settings: Mapping[str, Any]) -> None:
    print(f"Installed. The dongle is restarting.\n\n  Set-up network  {found.name}")
    print(f"  Key             {settings['portal.key']}\n")
    if settings.get("wifi.ssid"):
        print(f"Next: open http://{found.name}.local/ on your Wi-Fi network.")
        print("If the dongle cannot join that, it opens the set-up network after a minute.")
    else:
        print("Next: join that network with your phone. If no page pops up, open http://192.0.2.1/")
    if settings.get("modem.apn") and found.version < pinned.OLDEST_FOR_A_MODEM:
        print(
            f"\nWarning: MicroPython {found.release} can hang when the modem ends a call. For a later one, "
            f"run `p1dongle flash --micropython --set modem.apn={settings['modem.apn']}`"
        )


def _install_micropython(args: argparse.Namespace, given: Mapping[str, str], asked: bool) -> str:
    def download(chip: str) -> image.Image:
        _check_chip(args.board, chip, "the board on this port has")
        wanted = pinned.choose(chip, modem=bool(given.get("modem.apn")))
        return image.parse(pinned.fetch(wanted), wanted.name)

    own = image.load(args.micropython) if isinstance(args.micropython, Path) else None
    if own:
        _check_chip(args.board, image.chip_key(own.chip), f"{args.micropython} is for")
    port = args.port or ports.find()
    way_back = image.install(own or download, port, args.erase, args.backup, not args.no_backup, asked)
    time.sleep(FIRST_START_S)
    return way_back


def _check_chip(board: str | None, chip: str, subject: str) -> None:
    if board and (wanted := boards.find(board).chip) != chip:
        raise UserError(f"--board {board} has an {wanted}, but {subject} an {chip}")
