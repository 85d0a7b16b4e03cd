"""`p1dongle backup`: save a dongle's history and settings in a file."""

import argparse
import os
from pathlib import Path

from p1dongle.deploy.login import add_password_argument, await_replay, patiently, sign_in
from p1dongle.deploy.progress import progress_bar
from p1dongle.deploy.remote import Missing, Remote
from p1dongle.errors import UserError

MAGIC = b"P1DH"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("host", metavar="HOST", help="the dongle's name or address[:port]")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help="where to save it")
    add_password_argument(parser)


def run(args: argparse.Namespace) -> int:
    path = args.output.resolve()
    if not path.parent.is_dir() or path.exists() and not path.is_file():
        raise UserError(f"cannot write {args.output}: name a file in a folder that exists")
    dongle = Remote(args.host)
    status = sign_in(dongle, args.password)
    await_replay(dongle)
    data = patiently(lambda: _download(dongle))
    if not data.startswith(MAGIC):
        raise UserError(f"{dongle.name} does not answer like a p1dongle")
    try:
        _replace(path, data)
    except OSError as error:
        raise UserError(f"cannot write {args.output}: {error.strerror}") from None
    print(f"Wrote {args.output} ({len(data) // 1024 + 1} KB). It holds no passwords or keys.")
    if status.get("scripts"):
        print("The scripts are in it as they are, with any token that you have written in one.")
    return 0


def _download(dongle: Remote) -> bytes:
    try:
        with progress_bar("Receiving", None) as advance:
            return dongle.download("/api/backup", advance)
    except Missing:
        raise UserError("this dongle's firmware cannot make a backup; run p1dongle update first") from None


def _replace(path: Path, data: bytes) -> None:
    """An earlier backup stays until the new one is on the disk."""
    draft = path.with_name(f".{path.name}.new")
    try:
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
