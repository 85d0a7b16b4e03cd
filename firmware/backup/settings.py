"""Which of a backup's settings a dongle takes over."""

# By how their keys begin: what ties a dongle to its network, its owner and its board.
_OF_THE_BOARD = ("wifi.", "network.", "portal.", "admin.password", "pins.", "meter.polarity")


def belongs_to_board(key: str) -> bool:
    return any(map(key.startswith, _OF_THE_BOARD))


def take_over(settings: dict, changes: dict, mqtt_id: str) -> "tuple[dict, dict[str, str]]":
    """The values to store, and by key why others are left out.

    A group such as `mqtt` is taken whole or not at all: without its TLS, a broker's port would be wrong.
    """
    from firmware.settings.store import review

    taken, complaints = review(settings, {"mqtt.id": mqtt_id})
    complaints.update({key: "no such setting" for key in changes if key not in settings})
    known = [key for key in changes if key in settings and not belongs_to_board(key)]
    for group in sorted({_group(key) for key in known}):
        wanted = {key: changes[key] for key in known if _group(key) == group}
        accepted, errors = review(dict(settings, **taken), wanted)
        if errors:
            complaints[group + ".*"] = errors[min(errors)]
        else:
            taken.update(accepted)
    return taken, complaints


def missing_secrets(settings: dict, taken: dict, secrets: "list[str]") -> "list[str]":
    """Of those that the other dongle had. This dongle's own may have been for another broker or meter."""
    changed = {_group(key) for key in taken if key != "mqtt.id"}
    return [key for key in secrets if not settings.get(key) or _group(key) in changed]


def _group(key: str) -> str:
    return key.partition(".")[0]
