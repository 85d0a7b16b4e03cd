"""`p1dongle update`: update running dongles over the network, or write a bundle for their page."""

import argparse
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from p1dongle import build
from p1dongle.deploy import bundle
from p1dongle.deploy.login import add_password_argument, sign_in
from p1dongle.deploy.outcome import NoVerdict, RolledBack
from p1dongle.deploy.passwords import Passwords
from p1dongle.deploy.remote import Busy, Remote, Unreachable
from p1dongle.deploy.rollout import Rollout, Status, distinct_dongles
from p1dongle.deploy.upload import add_drop_argument, upload
from p1dongle.errors import UserError, printable

VERDICT_S = 20 * 60  # a trial has three starts of five minutes
POLL_S = 1.0
STATUS_TYPES = {"boot": int, "mpy": int, "update": str, "version": str}

BundleFor = Callable[[Remote, Status], bytes]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("hosts", nargs="*", metavar="HOST", help="a dongle's name or address[:port]")
    add_password_argument(parser)
    add_drop_argument(parser)
    parser.add_argument(
        "--bundle", type=Path, metavar="FILE", help="without HOST, write a bundle; with HOST, send this one"
    )
    parser.add_argument("--chip", choices=list(bundle.CHIPS), help="what to write the bundle for")
    parser.add_argument(
        "--wait",
        type=float,
        default=VERDICT_S,
        metavar="SECONDS",
        help="how long to wait for each verdict; 0 does not (default: %(default)s)",
    )
    parser.add_argument(
        "--keep-going",
        action="store_true",
        help="go on to the next dongle after one that rolled back or gave no verdict",
    )


def run(args: argparse.Namespace) -> int:
    if not any(args.hosts):
        return _write_bundle(args.bundle, args.chip)
    if args.chip:
        raise UserError("--chip is for writing a bundle; a dongle says itself what it needs")
    if not args.wait >= 0:  # nor NaN
        raise UserError("--wait takes 0 or more seconds")
    bundle_for = _bundle_source(args.bundle)
    if len(args.hosts) == 1:
        return _update_one(Remote(args.hosts[0]), bundle_for, args)
    return _update_several(distinct_dongles(args.hosts), bundle_for, args)


def _update_one(dongle: Remote, bundle_for: BundleFor, args: argparse.Namespace) -> int:
    try:
        before = _status_before(dongle, args.password)
        _send(dongle, bundle_for(dongle, before), args.drop_journal)
        if args.wait:
            _await_verdict(dongle, before, args.wait)
    except UserError as error:
        raise UserError(printable(str(error))) from None
    return 0


def _update_several(dongles: list[Remote], bundle_for: BundleFor, args: argparse.Namespace) -> int:
    passwords = Passwords(args.password)

    def send(dongle: Remote) -> Status:
        before = _status_before(dongle, passwords.likeliest())
        data = bundle_for(dongle, before)
        passwords.attempt(dongle, lambda: _send(dongle, data, args.drop_journal))  # the status needs none
        return before

    rollout = Rollout(dongles, send, partial(_await_verdict, seconds=args.wait) if args.wait else None)
    try:
        return 0 if rollout.run(args.keep_going) else 1
    except BrokenPipeError:  # the command line would take it for a success
        raise UserError("the output was closed, which ended the run") from None


def _bundle_source(path: Path | None) -> BundleFor:
    """The same file for every dongle, or else a bundle that is compiled once for each architecture."""
    if path:
        data = _read_bundle(path)
        return lambda dongle, status: data
    compiled: dict[str | None, bytes] = {}

    def bundle_for(dongle: Remote, status: Status) -> bytes:
        arch = build.architecture(status["mpy"])
        runs = printable(f"{dongle.name} runs {status['version']}")
        if arch in compiled:
            print(runs)
        else:
            print(f"{runs}; compiling for {arch or 'bytecode'}")
            compiled[arch] = bundle.pack(build.slot_files(arch), arch)
        return compiled[arch]

    return bundle_for


def _write_bundle(path: Path | None, chip: str | None) -> int:
    if not path:
        raise UserError(
            "name a dongle, as in `p1dongle update 192.168.1.50`, or use --bundle FILE --chip CHIP"
        )
    if not chip:
        raise UserError("--bundle needs --chip: " + ", ".join(bundle.CHIPS))
    data = bundle.pack(build.slot_files(bundle.CHIPS[chip]), bundle.CHIPS[chip])
    try:
        path.write_bytes(data)
    except OSError as error:
        raise UserError(f"cannot write {path}: {error.strerror}") from None
    print(f"Wrote {path} ({len(data) // 1024} KB). Upload it on the dongle's page, under Settings.")
    return 0


def _read_bundle(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}. To write a bundle, leave out HOST") from None


def _status_before(dongle: Remote, password: str | None) -> Status:
    status = _checked(dongle, sign_in(dongle, password))
    if status["update"] == "on trial":
        raise UserError("the last update is still on trial; try again in two minutes")
    return status


def _checked(dongle: Remote, status: Status) -> Status:
    """One odd answer must not end the update of fifty dongles with a traceback."""
    if not all(isinstance(status.get(key), kind) for key, kind in STATUS_TYPES.items()):
        raise Unreachable(f"{dongle.name} does not answer like a p1dongle")
    return status


def _send(dongle: Remote, data: bytes, drop_journal: bool) -> None:
    upload(dongle, "/api/update", data, drop_journal)
    print("The dongle restarts, and tries the new version for 75 s. It needs no help from here.", flush=True)


def _await_verdict(dongle: Remote, before: Status, seconds: float) -> str:
    """Returns the version that has proved healthy."""
    deadline, running = time.monotonic() + seconds, None
    while time.monotonic() < deadline:
        time.sleep(POLL_S)
        try:
            status = _checked(dongle, dongle.get("/api/status"))
        except (Unreachable, Busy):
            continue
        if status["boot"] == before["boot"]:
            continue
        version = printable(status["version"])
        if status["update"] == "installed":
            print(f"Updated: {version} has proved healthy.")
            return version
        if status["update"].startswith("rolled back"):
            raise RolledBack(status["update"].partition(": ")[2], version)
        if status["boot"] != running and status["update"]:
            running = status["boot"]
            print(f"{version} is up, on trial.", flush=True)
    raise NoVerdict(seconds)
