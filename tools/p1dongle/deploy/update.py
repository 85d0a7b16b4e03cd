"""`p1dongle update`: update a running dongle over the network, or write a bundle for its page."""

import argparse
import time
from pathlib import Path

from p1dongle import build
from p1dongle.deploy import bundle
from p1dongle.deploy.login import add_password_argument, sign_in
from p1dongle.deploy.remote import Busy, Remote, Unreachable
from p1dongle.deploy.upload import add_drop_argument, upload
from p1dongle.errors import UserError

VERDICT_S = 20 * 60  # a trial has three starts of five minutes
POLL_S = 1.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("host", nargs="?", metavar="HOST", help="the dongle's name or address[:port]")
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
    before = sign_in(dongle, args.password)
    if before["update"] == "on trial":
        raise UserError("the last update is still on trial; try again in two minutes")
    if data is None:
        arch = build.architecture(before["mpy"])
        print(f"{dongle.name} runs {before['version']}; compiling for {arch or 'bytecode'}")
        data = bundle.pack(build.slot_files(arch), arch)
    upload(dongle, "/api/update", data, args.drop_journal)
    print("The dongle restarts, and tries the new version for 75 s. It needs no help from here.", flush=True)
    return _await_verdict(dongle, before["boot"], args.wait) if args.wait else 0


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
