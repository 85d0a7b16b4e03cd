"""Checks `--set KEY=VALUE` against the firmware's own settings table, before anything is written."""

import difflib
import runpy
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from p1dongle.build import device_root
from p1dongle.errors import UserError


def firmware_settings(module: str) -> dict[str, Any]:
    """The names in one of the files of firmware/settings that need nothing of the board."""
    return runpy.run_path(str(device_root() / "firmware" / "settings" / f"{module}.py"))


def parse(assignments: Iterable[str]) -> dict[str, str]:
    """The contents of provision.json. A password is hashed here, so that it never touches the flash."""
    rows = {row[0]: row for row in firmware_settings("table")["rows"]()}
    check = firmware_settings("check")["check"]
    values = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals:
            raise UserError("--set takes KEY=VALUE, as in --set mqtt.host=192.168.1.10")
        if key not in rows:
            close = difflib.get_close_matches(key, rows, 1)
            raise UserError(
                f"no setting named {key}; "
                + (f"did you mean {close[0]}?" if close else "see docs/settings.md")
            )
        kind = rows[key][2]
        if kind == "pem" and value and "-----BEGIN" not in value:
            value = _read_certificate(key, value.removeprefix("@"))
        try:
            check(rows[key], value)
        except ValueError as error:
            raise UserError(f"{key}: {error}") from None
        values[key] = firmware_settings("password")["make_hash"](value) if kind == "password" else value
    return values


def check_together(settings: Mapping[str, Any]) -> None:
    """The dongle would drop one of two settings that clash, and say so only in its log."""
    rules, checked = firmware_settings("check"), {}
    for row in firmware_settings("table")["rows"]():
        with suppress(KeyError, ValueError):  # not set; or damaged, and then the dongle ignores it
            checked[row[0]] = rules["check"](row, settings[row[0]])
    for key, complaint in rules["clash"](checked, {}).items():
        raise UserError(f"{complaint}; turn one off, as with --set {key}=false")


def _read_certificate(key: str, path: str) -> str:
    try:
        return Path(path).read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        raise UserError(f"{key} takes a PEM certificate or its file; {path}: {error.strerror}") from None


def settings_table() -> str:
    """The table of docs/settings.md."""
    table = firmware_settings("table")
    lines = ["| Key | Default | Takes | Meaning |", "|---|---|---|---|"]
    for key, default, kind, limit, meaning in table["rows"]():
        if kind == "choice":
            takes = ", ".join(f"`{choice}`" for choice in limit)
        elif limit:
            takes = "{} to {}".format(*limit) + ("" if kind == "int" else " bytes")
        else:
            takes = "`true`, `false`" if kind == "bool" else "32 hex digits"
        shown = f"`{default}`".lower() if kind == "bool" else f"`{default}`" if default != "" else ""
        lines.append(
            f"| `{key}` | {shown} | {takes}{', secret' * (kind in table['SECRET_KINDS'])} | {meaning} |"
        )
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    print(settings_table(), end="")
