"""Signs in to a dongle, for the commands that change or copy what it holds."""

import argparse
import getpass
import os
import sys
import time
from collections.abc import Callable
from typing import TypeVar

from p1dongle.deploy.remote import Busy, Remote
from p1dongle.errors import UserError, printable

RETRIES = 3
RETRY_S = 5.0
REPLAY_S = 60
REPLAY_POLL_S = 5.0  # asking for the status is work for the dongle too

Result = TypeVar("Result")


def add_password_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--password", help="the admin password (default: $P1DONGLE_PASSWORD, else a prompt)")


def patiently(call: Callable[[], Result]) -> Result:
    """A dongle that has just started may be short of memory for some seconds."""
    for _ in range(RETRIES):
        try:
            return call()
        except Busy as error:
            print(printable(f"{error}; trying again"), flush=True)
            time.sleep(RETRY_S)
    return call()


def sign_in(dongle: Remote, password: str | None) -> dict:
    """Returns the status."""
    access = patiently(lambda: dongle.get("/api/access"))
    if "password_set" not in access:
        raise UserError(f"{dongle.name} does not answer like a p1dongle")
    if not access["password_set"]:
        raise UserError(f"the dongle has no admin password yet; set one at http://{dongle.name}/")
    dongle.password = given_password(password) or ask_password(access["name"])
    return patiently(lambda: dongle.get("/api/status"))


def await_replay(dongle: Remote) -> None:
    """A small dongle does one long job at a time, so the journal's readings go to the broker first."""
    deadline = time.monotonic() + REPLAY_S
    while time.monotonic() < deadline:
        status = patiently(lambda: dongle.get("/api/status"))
        if not (status.get("journal", {}).get("backlog") and status.get("mqtt", {}).get("connected")):
            return
        time.sleep(REPLAY_POLL_S)


def given_password(argument: str | None) -> str | None:
    return argument or os.environ.get("P1DONGLE_PASSWORD")


def ask_password(name: str) -> str:
    if not sys.stdin.isatty():
        raise UserError("give the admin password in P1DONGLE_PASSWORD, or with --password")
    try:
        return getpass.getpass(printable(f"Admin password of {name}: "))
    except EOFError:
        raise UserError("no password given") from None
