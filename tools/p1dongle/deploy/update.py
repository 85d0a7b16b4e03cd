"""`p1dongle update`: update a running dongle over the network, or write a bundle for its page."""

import argparse
import getpass
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path

from p1dongle import build
from p1dongle.deploy import bundle
from p1dongle.deploy.progress import progress_bar
from p1dongle.deploy.remote import Busy, Remote, Unreachable
from p1dongle.errors import UserError

VERDICT_S = 20 * 60  # a trial has three starts of five minutes
POLL_S = 1.0
RETRIES = 3
RETRY_S = 5.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("host", nargs="?", metavar="HOST", help="the dongle's name or address[:port]")
    parser.add_argument("--password", help="the admin password (default: $P1DONGLE_PASSWORD, else a prompt)")
    parser.add_argument(
        "--bundle", type=Path, metavar="FILE", help="without HOST, write a bundle; with HOST, send this one"
    )
    parser.add_argument("--chip", choices=list(bundle.CHIPS), help="what to write the bundle for")
    parser.add_argument(
        "--wait",
        type=float,
        default=VERDICT_S,
        metavar="SECONDS",
        help="how long to wait for the verdict; 0 does not (default: %(default)s)",
    )


def run(args: argparse.Namespace) -> int:
    if not args.host:
        return _write_bundle(args.bundle, args.chip)
    if args.chip:
        raise UserError("--chip is for writing a bundle; a dongle says itself what it needs")
    if not args.wait >= 0:  # nor NaN
        raise UserError("--wait takes 0 or more seconds")
    data = _read_bundle(args.bundle) if args.bundle else None
    dongle = Remote(args.host)
    before = _sign_in(dongle, args.password)
    if before["update"] == "on trial":
        raise UserError("the last update is still on trial; try again in two minutes")
    if data is None:
        arch = build.architecture(before["mpy"])
        print(f"{dongle.name} runs {before['version']}; compiling for {arch or 'bytecode'}")
        data = bundle.pack(build.slot_files(arch), arch)
    _patiently(lambda: _upload(dongle, data))
    print("The dongle restarts, and tries the new version for 75 s. It needs no help from here.", flush=True)
    return _await_verdict(dongle, before["boot"], args.wait) if args.wait else 0


def _patiently(call: Callable[[], dict]) -> dict:
    """A dongle that has just started may be short of memory for some seconds."""
    for _ in range(RETRIES):
        try:
            return call()
        except Busy as error:
            print(f"{error}; trying again", flush=True)
            time.sleep(RETRY_S)
    return call()


def _upload(dongle: Remote, data: bytes) -> dict:
    with progress_bar("Sending", len(data)) as advance:
        return dongle.post("/api/update", data, advance)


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


def _sign_in(dongle: Remote, password: str | None) -> dict:
    """Returns the status."""
    access = _patiently(lambda: dongle.get("/api/access"))
    if "password_set" not in access:
        raise UserError(f"{dongle.name} does not answer like a p1dongle")
    if not access["password_set"]:
        raise UserError(f"the dongle has no admin password yet; set one at http://{dongle.name}/")
    dongle.password = password or os.environ.get("P1DONGLE_PASSWORD") or ask_password(access["name"])
    return _patiently(lambda: dongle.get("/api/status"))


def ask_password(name: str) -> str:
    if not sys.stdin.isatty():
        raise UserError("give the admin password in P1DONGLE_PASSWORD, or with --password")
    try:
        return getpass.getpass(f"Admin password of {name}: ")
    except EOFError:
        raise UserError("no password given") from None


def _await_verdict(dongle: Remote, old_boot: int, seconds: float) -> int:
    deadline, running = time.monotonic() + seconds, None
    while time.monotonic() < deadline:
        time.sleep(POLL_S)
        try:
            status = dongle.get("/api/status")
        except (Unreachable, Busy):
            continue
        if status["boot"] == old_boot:
            continue
        if status["update"] == "installed":
            print(f"Updated: {status['version']} has proved healthy.")
            return 0
        if status["update"].startswith("rolled back"):
            raise UserError(f"the update was {status['update']}. The dongle runs {status['version']} again")
        if status["boot"] != running and status["update"]:
            running = status["boot"]
            print(f"{status['version']} is up, on trial.", flush=True)
    raise UserError(
        f"no verdict after {seconds:g} s. The dongle decides by itself: see Update under Diagnostics on its "
        "page. It may have got another address"
    )
