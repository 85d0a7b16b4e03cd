"""Looks fields up in the library's table, and lets go of that again before anything is sent."""

from meterport.loading import make_room

if False:  # types only
    from collections.abc import Iterable


def describe_all(names: "Iterable[str]") -> "list[tuple[str, str]]":
    """Each one's unit and kind."""
    from meterport.fields import describe

    try:
        return [describe(name) for name in names]
    finally:
        make_room()
