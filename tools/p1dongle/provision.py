"""Checks `--set KEY=VALUE` against the firmware's own settings table, before anything is written."""

import difflib
import sys
from collections.abc import Iterable, Mapping
from importlib import import_module, util
from pathlib import Path
from types import ModuleType
from typing import Any

from p1dongle.build import device_root
from p1dongle.errors import UserError

_TAKES = {
    "bool": "`true`, `false`",
    "gpio": "a GPIO number, `auto`, `none`",
    "key": "32 hex digits",
    "ip": "an IPv4 address",
    "subnet": "an IPv4 address",
    "zone": "a time zone",
}


def firmware_module(name: str) -> ModuleType:
    """One of the firmware's modules that need nothing of the board, such as "settings.table"."""
    if "firmware" not in sys.modules:
        spec = util.spec_from_file_location("firmware", device_root() / "firmware" / "__init__.py")
        assert spec
        sys.modules["firmware"] = util.module_from_spec(spec)
    return import_module("firmware." + name)


def firmware_settings(module: str) -> ModuleType:
    return firmware_module("settings." + module)


def _accept(changes: Mapping[str, Any], saved: Mapping[str, Any] | None) -> tuple[dict, dict]:
    return firmware_settings("check").accept(changes, saved)


def parse(assignments: Iterable[str]) -> dict[str, str]:
    """The contents of provision.json. A password is hashed here, so that it never touches the flash."""
    kinds = {row[0]: row[2] for row in firmware_settings("table").rows()}
    values = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        key = key.strip().lower()
        if not equals:
            raise UserError("--set takes KEY=VALUE, as in --set mqtt.host=192.168.1.10")
        if key not in kinds:
            close = difflib.get_close_matches(key, kinds, 1)
            raise UserError(
                f"no setting named {key}; "
                + (f"did you mean {close[0]}?" if close else "see docs/settings.md")
            )
        if kinds[key] == "pem" and value and "-----BEGIN" not in value:
            value = _read_certificate(key, value.removeprefix("@"))
        values[key] = value
    accepted, errors = _accept(values, None)
    for key, complaint in errors.items():
        raise UserError(f"{key}: {complaint}")
    if "admin.password" in values:
        values["admin.password"] = firmware_settings("password").make_hash(values["admin.password"])
    # What a value implies, as a broker's port, must also replace what an earlier `--set` gave.
    return {key: str(value) for key, value in accepted.items()} | values


def as_stored(settings: Mapping[str, Any]) -> dict[str, Any]:
    """What the dongle makes of these settings. It ignores those that are damaged."""
    return _accept(settings, None)[0]


def check_together(settings: Mapping[str, Any]) -> None:
    """The dongle would drop one of two settings that clash, and say so only in its log."""
    stored, errors = _accept(settings, {})
    clashes = firmware_settings("check").clash({}, stored)
    if "mqtt.host" in errors:  # whether its scheme suits the certificate shows only now
        clashes["mqtt.host"] = errors["mqtt.host"]
    for key, complaint in clashes.items():
        remedy = f"; turn one off, as with --set {key}=false" if stored.get(key) is True else ""
        raise UserError(f"{key}: {complaint}{remedy}")


def _read_certificate(key: str, path: str) -> str:
    try:
        return Path(path).read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        raise UserError(f"{key} takes a PEM certificate or its file; {path}: {error.strerror}") from None


def settings_table() -> str:
    """The table of docs/settings.md."""
    table = firmware_settings("table")
    lines = ["| Key | Default | Takes | Meaning |", "|---|---|---|---|"]
    for key, default, kind, limit, meaning in table.rows():
        if kind == "choice":
            takes = ", ".join(f"`{choice}`" for choice in limit)
        elif kind in _TAKES:
            takes = _TAKES[kind]
        else:
            takes = "{} to {}".format(*limit) + ("" if kind in ("int", "ratio") else " bytes")
        shown = f"`{default}`".lower() if kind == "bool" else f"`{default}`" if default != "" else ""
        lines.append(
            f"| `{key}` | {shown} | {takes}{', secret' * (kind in table.SECRET_KINDS)} | {meaning} |"
        )
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    print(settings_table(), end="")
