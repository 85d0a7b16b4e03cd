"""Reads table.jsonl, which drives the defaults, the checks, the form and docs/settings.md.

A row is [key, default, kind, limit, help]. `limit` depends on the kind: int has [lowest, highest], choice
its values, and the rest [shortest, longest] in bytes. `help` is the form's label, and after a colon its hint.
The host runs this file too.
"""

import json

if False:  # types only
    from collections.abc import Iterator

SECRET_KINDS = ("secret", "key", "pin", "password")  # never sent back; a password is stored as a hash


def secrets() -> "list[str]":
    return [row[0] for row in rows() if row[2] in SECRET_KINDS]


def rows() -> "Iterator[list]":
    with open(__file__.rpartition(".")[0] + ".jsonl") as file:
        for line in file:
            yield json.loads(line)
