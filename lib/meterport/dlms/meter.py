"""What its lists have told about the DLMS meter on the line. `meterport.cosem` fills it in."""

if False:  # types only
    from typing import Any


class Meter:
    make: "Any" = None  # a line of cosem.vendors
    clock_habit: "str | None" = None
    current_lead = 0  # see cosem.landis
    id: "str | None" = None  # the best of all its lists
    sent: "Any" = ()  # the names of the fields that its lists have carried

    def __init__(self, address: bytes, title: bytes) -> None:
        self.address = address
        self.title = title
        self.ids: "dict[int, str]" = {}  # by rank
        self.lists: "list[List]" = []  # those that may come again with other numbers


class List:
    """A push that has been read in full.

    `places` are where other bytes would change at most one field. Each is a start, an end, and for an
    integer its `struct` format, its field's name, the power of ten to that field's unit, and the most that
    it can be without calling for a second look, if there is such a limit.
    """

    problem: "str | None" = None
    meter_id: "str | None" = None
    is_whole = True

    def __init__(self, push: bytearray) -> None:
        self.push = push
        self.fields: "dict[str, int | None]" = {}
        self.clocks: "list[int]" = []  # where they start, the best first
        self.places: "list[Any]" = []
