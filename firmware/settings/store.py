"""Reads and changes the settings in flash.

The file holds only what differs from a fresh dongle. Keys that this release does not know stay
in it, so that a rollback loses nothing.
"""

from firmware.runtime import storage
from firmware.runtime.lazy import borrow
from firmware.runtime.log import log

if False:  # types only
    from collections.abc import Iterator
    from typing import Any

_FORMAT = 1


def _rows() -> "Iterator[list]":
    return borrow("firmware.settings.table").rows()


def _stored() -> dict:
    return storage.load("settings", {"values": {}})["values"]


def _write(changes: dict) -> bool:
    values = _stored()
    values.update(changes)
    return storage.save("settings", {"version": _FORMAT, "values": values})


def _accept(changes: dict, trust_hash: bool = False) -> "tuple[dict, dict]":
    """Split into the values to store and the complaints, each by key."""
    check = borrow("firmware.settings.check").check
    accepted: "dict[str, Any]" = {}
    errors = {key: "no such setting" for key in changes}
    for row in _rows():
        key = row[0]
        if errors.pop(key, None):
            try:
                accepted[key] = (
                    _hashed(row, changes[key], check, trust_hash)
                    if row[2] == "password"
                    else check(row, changes[key])
                )
            except ValueError as error:
                errors[key] = str(error)
    return accepted, errors


def _clash(settings: dict, changes: dict) -> dict:
    return borrow("firmware.settings.check").clash(settings, changes)


def _hashed(row: list, value: "Any", check: "Any", trust_hash: bool) -> str:
    password = borrow("firmware.settings.password")
    if trust_hash and str(value).startswith(password.SCHEME):
        return value
    return password.make_hash(check(row, value))


def _provisioned() -> dict:
    """Take over what `--set` left in provision.json."""
    nothing: dict = {}
    wanted = storage.load("provision", nothing)
    if wanted is nothing:
        return nothing
    accepted, errors = _accept(wanted, True)
    for key, complaint in _clash(_stored(), accepted).items():
        accepted[key], errors[key] = False, complaint
    for key in errors:
        log("settings", "ignored %s: %s" % (key, errors[key]))
    if _write(accepted):
        storage.remove("provision")
    return accepted


def _interned(text: str) -> str:
    """One shared copy for every module that names this key, in place of 64 bytes each."""
    hasattr(None, text)
    return text.encode().decode()


def load() -> dict:
    """Every setting by key."""
    provisioned = _provisioned()
    stored = _stored()
    stored.update(provisioned)  # they count even if the flash was too full to keep them
    settings = {}
    for key, default, _, _, _ in _rows():
        value = stored.get(key, default)
        settings[_interned(key)] = value if type(value) is type(default) else default
    return settings


def change(settings: dict, changes: dict) -> "tuple[list, dict]":
    """Save all of the changes or none. Returns the keys that changed, and complaints by key."""
    accepted, errors = _accept(changes)
    accepted = {key: value for key, value in accepted.items() if value != settings[key]}
    errors.update(_clash(settings, accepted))
    if accepted.get("mqtt.ca") and not settings["mqtt.ca"]:
        budget = borrow("firmware.runtime.budget")
        if not budget.has_room_for_tls():
            errors["mqtt.ca"] = budget.NO_ROOM_FOR_TLS
    if accepted and not errors and not _write(accepted):
        errors = {key: "not saved: the flash is full" for key in accepted}
    if errors:
        return [], errors
    settings.update(accepted)
    return list(accepted), errors


def forget(settings: dict) -> bool:
    """Back to a fresh dongle. The set-up network keeps its key, which the owner may have on a label."""
    return storage.save("settings", {"version": _FORMAT, "values": {"portal.key": settings["portal.key"]}})
