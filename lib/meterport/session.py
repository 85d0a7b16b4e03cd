"""What the readers of all protocols share: the user's options, the reading, and where the results go."""

from meterport.mapping import Mapper
from meterport.reading import Reading
from meterport.timestamps import Zone

if False:  # types only
    from collections.abc import Callable
    from typing import Any


class Session:
    """docs/readings.md describes the arguments and the counters."""

    messages = crc_errors = oversize = odd_objects = undecrypted = unsupported = 0
    problem: "str | None" = None
    unchecked = False  # the message under way has failed its checksum, and `ignore_crc` lets it through
    ratios: "Any" = None
    s1: "Any" = None

    def __init__(
        self,
        on_reading: "Callable[[Reading], object]",
        key: "bytes | None" = None,
        auth_key: "bytes | None" = None,
        *,
        on_error: "Callable[[str], object] | None" = None,
        ct_ratio: "int | str" = 1,
        vt_ratio: "int | str" = 1,
        zone: "Zone | None" = None,
        scales: "str | None" = None,
        merge: bool = False,
        value_list: "str | None" = None,
        ignore_crc: bool = False,
    ) -> None:
        if key and len(key) != 16 or auth_key and len(auth_key) != 16:
            raise ValueError("a key is 16 bytes, or 32 hex digits")
        if ct_ratio not in (1, "1") or vt_ratio not in (1, "1"):
            from meterport.ratios import Ratios

            self.ratios = Ratios(ct_ratio, vt_ratio)
        self.scales: "dict[str, int]" = {}
        if scales or value_list:
            from meterport.options import parse_lists, parse_scales

            self.scales = parse_scales(scales or "")
            parse_lists(value_list or "")  # to refuse a wrong one now
        self.value_list = value_list
        self.mapper = Mapper(self.ratios)
        self.reading = Reading(zone or Zone())
        self.key = key
        self.auth_key = auth_key
        self.merge = merge
        self.ignore_crc = ignore_crc
        self.on_reading = on_reading
        self._on_error = on_error

    def deliver(self, problem: "str | None" = None) -> None:
        """`reading` is finished. `problem` says why it is incomplete, if it is."""
        self.messages += 1
        self.problem = problem
        self.reading.checked, self.unchecked = not self.unchecked, False
        self.on_reading(self.reading)

    def reject(self, problem: str) -> None:
        """A message gave no reading. The reader raises the fitting counter first."""
        self.problem = problem
        self.unchecked = False
        if self._on_error:
            self._on_error(problem)

    def damaged(self, problem: str) -> bool:
        """Reject a message that was changed or cut short on the way."""
        self.crc_errors += 1
        self.reject(problem)
        return False

    def too_long(self, limit: int) -> None:
        self.oversize += 1
        self.reject("A message was dropped for being longer than %d bytes." % limit)
