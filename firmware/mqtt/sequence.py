"""Numbers the published readings. The count outlasts the publisher, which goes when MQTT is turned off."""

_last = 0


def last_number() -> int:
    return _last


def take_number() -> None:
    global _last
    _last += 1
