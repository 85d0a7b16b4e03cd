"""Asks a board what it is, and refuses one that the firmware cannot run on."""

from dataclasses import dataclass

from mpremote.transport import TransportExecError

from p1dongle import build
from p1dongle.deploy.repl import Board
from p1dongle.errors import UserError

# The ESP32's network.PPP got its present calls in 1.26. The rest needs 1.23, and viper on a C3 1.24.
OLDEST = (1, 26)
REINSTALL = "To install the MicroPython that p1dongle is made for, run `p1dongle flash --micropython"


@dataclass(frozen=True)
class Survey:
    chip: str
    version: tuple[int, ...]
    release: str
    arch: str | None
    name: str  # of the dongle, and of its set-up network


def survey(board: Board) -> Survey:
    python, version, machine = board.value(
        "(sys.implementation.name, tuple(sys.implementation.version), os.uname().machine)"
    )
    release = ".".join(map(str, version[:3]))
    if python != "micropython":
        raise UserError(f"the board runs {python}, not MicroPython. {REINSTALL} --erase`, which wipes it")
    try:  # the firmware's own test
        board.run((build.device_root() / "firmware" / "hardware" / "pins.py").read_text("utf-8"))
        chip = board.value("chip()")
    except TransportExecError:
        raise UserError(f'p1dongle does not run on "{machine}"; use an ESP32, ESP32-C3 or ESP32-S3') from None
    if version[:2] < OLDEST:
        raise UserError(
            f"MicroPython {release} is too old: p1dongle needs {OLDEST[0]}.{OLDEST[1]} or later. {REINSTALL}`"
        )
    mpy, mounts, serial = board.value(
        "(sys.implementation._mpy, repr(__import__('vfs').mount()), __import__('machine').unique_id())"
    )
    if "<VfsLfs2>, '/')" not in mounts:
        raise UserError(
            f"the board's files are not on littlefs, which power cuts call for. {REINSTALL} --erase`, "
            "which wipes it"
        )
    try:
        arch = build.architecture(mpy)
    except UserError as error:
        raise UserError(f"{error}; a later p1dongle may know it. {REINSTALL}`") from None
    return Survey(chip, version[:3], release, arch, "p1dongle-" + serial[-3:].hex())
