"""`p1dongle script`: add, list or remove the owner's scripts on a running dongle."""

import argparse
import time
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

from p1dongle.deploy.login import add_password_argument, patiently, sign_in
from p1dongle.deploy.remote import Busy, Missing, Remote, Unreachable
from p1dongle.errors import UserError, printable
from p1dongle.scripts.source import read_script

START_S = 120  # a script that hangs is named only after the watchdog's 30 s and a restart
FIRST_READING_S = 12  # most mistakes show there, and a slow meter speaks every ten seconds
POLL_S = 0.3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("host", metavar="HOST", help="the dongle's name or address[:port]")
    add_password_argument(parser)
    actions = parser.add_subparsers(dest="action", required=True)
    add = actions.add_parser("add", help="store a script under its file's name, and start it")
    add.add_argument("file", type=Path, metavar="FILE")
    actions.add_parser("list", help="show each script, whether it runs, and why not")
    actions.add_parser("remove", help="stop a script and delete it").add_argument("name", metavar="NAME")
    for action in actions.choices.values():  # so that it may also come last
        action.add_argument("--password", default=argparse.SUPPRESS, help=argparse.SUPPRESS)


def run(args: argparse.Namespace) -> int:
    source = read_script(args.file) if args.action == "add" else None
    dongle = Remote(args.host)
    status = sign_in(dongle, args.password)
    if "scripts" not in status:
        raise UserError("this dongle's firmware cannot run scripts; run p1dongle update first")
    if source:
        patiently(lambda: dongle.put("/api/scripts/" + source.name, source.data))
        report = _await_outcome(dongle, source.name)
        print(_describe(source.name, report))
        return 0 if report["state"] == "running" else 1
    if args.action == "remove":
        _remove(dongle, args.name, list(status["scripts"]))
    else:
        print("\n".join(_describe(*script) for script in sorted(status["scripts"].items())) or "No scripts.")
    return 0


def _await_outcome(dongle: Remote, name: str) -> dict[str, str]:
    """Its state once it has had a reading, or as soon as it has stopped."""
    deadline, first_seen, messages = time.monotonic() + START_S, None, 0
    while time.monotonic() < deadline:
        time.sleep(POLL_S)
        with suppress(Unreachable, Busy):
            status = dongle.get("/api/status")
            if report := status["scripts"].get(name):
                count = status.get("meter", {}).get("messages", 0)
                if first_seen is None:
                    first_seen, messages = time.monotonic(), count
                has_waited = count != messages or time.monotonic() - first_seen > FIRST_READING_S
                if report["state"] != "running" or has_waited:
                    return report
    raise UserError(f"the dongle has stored {name}, but has not started it after {START_S} s")


def _remove(dongle: Remote, name: str, known: list[str]) -> None:
    try:
        patiently(lambda: dongle.delete("/api/scripts/" + quote(name, safe="")))
    except Missing:
        raise UserError(f"no script is named {name}; the dongle has {', '.join(known) or 'none'}") from None
    print(f"Removed {name}.")


def _describe(name: str, report: dict[str, str]) -> str:
    """A problem may quote what a stranger has sent, which must not steer the terminal."""
    line = f"{name}: {report['state']}" + (f" ({report['problem']})" if report["problem"] else "")
    return printable(line)
