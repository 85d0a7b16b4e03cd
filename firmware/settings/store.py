"""Reads and changes the settings in flash.

The file holds only what differs from a fresh dongle. Keys that this release does not know stay
in it, so that a rollback loses nothing.
"""

import os

from firmware.runtime import storage
from firmware.runtime.log import log
from firmware.runtime.memory.garbage import all_garbage

_FORMAT = 1
_NUMBER_OR_TEXT = ("ratio", "gpio")  # kinds
_PROVISION = storage.FOLDER + "/provision.json"


def _stored() -> dict:
    return storage.load("settings", {"values": {}})["values"]


def with_changes(changes: dict) -> dict:
    """What the file would hold."""
    values = _stored()
    values.update(changes)
    return {"version": _FORMAT, "values": values}


def _write(changes: dict) -> bool:
    return storage.save("settings", with_changes(changes))


def accept(changes: dict, settings: dict) -> "tuple[dict, dict]":
    """Split into the values to store and the complaints, each by key."""
    from firmware.settings import check, password

    accepted, errors = check.accept(changes, settings)
    if "admin.password" in accepted:
        accepted["admin.password"] = all_garbage(password.make_hash, accepted["admin.password"])
    return accepted, errors


def _clash(settings: dict, changes: dict) -> dict:
    from firmware.hardware.pins import refusals
    from firmware.settings.check import clash

    errors = clash(settings, changes)
    errors.update(refusals(settings, changes))
    return errors


def _provisioned() -> dict:
    """Take over what was left in provision.json. A bad value is ignored, and the rest still counts."""
    from firmware.settings import password, provision, table

    try:
        os.stat(_PROVISION)
    except OSError:
        return {}
    wanted = provision.read(_PROVISION)
    is_hashed = str(wanted.get("admin.password")).startswith(password.SCHEME)  # by `--set`
    hashed = {"admin.password": wanted.pop("admin.password")} if is_hashed else {}
    accepted, errors = accept(wanted, _stored())
    accepted.update(hashed)
    clashes = _clash(_stored(), accepted)
    errors.update(clashes)
    accepted.update({row[0]: row[1] for row in table.rows() if row[0] in clashes})
    for key in errors:
        log("settings", "ignored %s: %s" % (key, errors[key]))
    if not accepted or _write(accepted):
        storage.remove("provision")
    return accepted


def load() -> dict:
    """Every setting by key."""
    from firmware.settings import table

    provisioned = _provisioned()
    stored = _stored()
    stored.update(provisioned)  # they count even if the flash was too full to keep them
    settings = {}
    for key, default, kind, _, _ in table.rows():
        value = stored.get(key, default)
        fits = type(value) is type(default) or kind in _NUMBER_OR_TEXT and type(value) in (int, str)
        settings[key] = value if fits else default
    return settings


def review(settings: dict, changes: dict) -> "tuple[dict, dict]":
    """The values that would change, as they are stored, and complaints by key."""
    from firmware.runtime.memory.budget import what_cannot_fit

    accepted, errors = accept(changes, settings)
    accepted = {key: value for key, value in accepted.items() if value != settings[key]}
    errors.update(_clash(settings, accepted))
    errors.update(what_cannot_fit(settings, accepted))
    return accepted, errors


def change(settings: dict, changes: dict) -> "tuple[list, dict]":
    """Save all of the changes or none. Returns the keys that changed, and complaints by key."""
    accepted, errors = review(settings, changes)
    if accepted and not errors and not _write(accepted):
        errors = {key: "not saved: the flash is full" for key in accepted}
    if errors:
        return [], errors
    settings.update(accepted)
    return list(accepted), errors


def forget(settings: dict) -> bool:
    """Back to a fresh dongle. It keeps its pins, and the set-up network's key, which may be on a label."""
    kept = {key: value for key, value in _stored().items() if key.startswith("pins.")}
    kept["portal.key"] = settings["portal.key"]
    return storage.save("settings", {"version": _FORMAT, "values": kept})
