"""Sends a dongle a large file, for which it may have to make room: an update or a backup."""

import argparse
from typing import Any

from p1dongle.deploy.login import patiently
from p1dongle.deploy.progress import progress_bar
from p1dongle.deploy.remote import Remote


def add_drop_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--drop-journal",
        action="store_true",
        help="if the flash is too full, delete readings that have not reached the broker, the oldest first",
    )


def upload(dongle: Remote, path: str, data: bytes, drop_journal: bool) -> dict[str, Any]:
    def send() -> dict[str, Any]:
        with progress_bar("Sending", len(data)) as advance:
            return dongle.post(path + "?drop_journal=1" * drop_journal, data, advance)

    return patiently(send)
