"""`p1dongle restore`: put a backup on the same dongle, or on one that replaces it."""

import argparse
import time
from contextlib import suppress
from pathlib import Path

from p1dongle.deploy.login import add_password_argument, await_replay, sign_in
from p1dongle.deploy.remote import Busy, Missing, Remote, Unreachable
from p1dongle.deploy.upload import add_drop_argument, upload
from p1dongle.errors import UserError

RETURN_S = 180
POLL_S = 0.5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a file from `p1dongle backup` or the page")
    parser.add_argument("host", metavar="HOST", help="the dongle's name or address[:port]")
    add_password_argument(parser)
    add_drop_argument(parser)


def run(args: argparse.Namespace) -> int:
    try:
        data = args.file.read_bytes()
    except OSError as error:
        raise UserError(f"cannot read {args.file}: {error.strerror}") from None
    dongle = Remote(args.host)
    before = sign_in(dongle, args.password)
    await_replay(dongle)
    try:
        answer = upload(dongle, "/api/restore", data, args.drop_journal)
    except Missing:
        raise UserError("this dongle's firmware cannot take a backup; run p1dongle update first") from None
    print(f"The dongle has taken the backup, and restarts. Its id in MQTT is {answer['id']}.")
    for key, cause in sorted(answer["left_out"].items()):
        print(f"Not restored: {key} ({cause}).")
    if answer["secrets"]:
        print(f"A backup holds no secrets. Enter these again under Settings: {', '.join(answer['secrets'])}")
    _await_return(dongle, before["boot"])
    print("Restored.")
    return 0


def _await_return(dongle: Remote, old_boot: int) -> None:
    deadline = time.monotonic() + RETURN_S
    while time.monotonic() < deadline:
        time.sleep(POLL_S)
        with suppress(Unreachable, Busy):
            if dongle.get("/api/status")["boot"] != old_boot:
                return
    raise UserError(f"the dongle has not come back after {RETURN_S} s. It may have got another address")
