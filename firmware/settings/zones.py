"""Typed time zones. A place is stored as the rule that it follows, which zones.txt gives. See check.py."""


def zone(text: str) -> str:
    from meterport.timestamps import Zone

    name = "_".join(text.lower().split())
    if name[:3] in ("utc", "gmt") and name[3:].lstrip("_")[:1] in ("+", "-"):
        raise ValueError("this may or may not have summer time: write Europe/Amsterdam, or a fixed +01:00")
    with open(__file__.rpartition(".")[0] + ".txt") as file:
        for line in file:
            rule, _, places = line.partition(" ")
            if any(name in (place, place.rpartition("/")[2]) for place in places.lower().split()):
                return rule
    try:
        Zone(text)
    except ValueError:
        raise ValueError("must be a European zone such as Europe/Amsterdam, or CET, WET, EET, UTC or +02:00")
    return text.upper()
