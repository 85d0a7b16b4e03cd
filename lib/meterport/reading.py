"""The named values of one message."""

from io import StringIO

from meterport.encode import Writer, write_number
from meterport.numbers import DECIMALS, to_number
from meterport.timestamps import to_text
from meterport.totals import add_net_power, add_up_tariffs, group_tariffs

if False:  # types only
    from typing import Any

    from meterport.timestamps import Zone


class Reading:
    """One object, refilled for each message that passes its checksum.

    `raw` and `objects()` read the message itself, so use them inside `on_reading`. The rest holds until
    the next message.
    """

    def __init__(self, zone: "Zone") -> None:
        self.zone = zone
        # By name: a number as `numbers` holds it, a text, a time, a history's pieces of JSON, or None.
        # Names stay when their values go, so that their order need not be looked up again.
        self.values: "dict[str, Any]" = {}
        self._order: "list[str]" = []
        self._rises = b""  # a flag for each of those
        self._tariffs: "list[Any]" = []  # those of them that add up
        self._ordered = 0  # how many names there were when these were made
        self.checked = True  # False for a message that was let through in spite of its checksum
        self.begin("", None)

    def get(self, name: str, decimals: int = 0) -> "int | None":
        """The field in its named unit times 10**decimals, rounded half away from zero; None if absent."""
        number = self.values.get(name)
        if not isinstance(number, int):
            return None
        if decimals >= DECIMALS:
            return number * 10 ** (decimals - DECIMALS)
        step = 10 ** (DECIMALS - decimals)
        size = (abs(number) + step // 2) // step
        return -size if number < 0 else size

    def text(self, name: str) -> "str | None":
        """A number's exact decimals, a time in ISO 8601 or a text field; None if absent."""
        value = self.values.get(name)
        if isinstance(value, int):
            out = StringIO()
            write_number(out, value)
            return out.getvalue()
        if isinstance(value, tuple):
            return to_text(value)
        return value if isinstance(value, str) else None

    def names(self) -> "list[str]":
        """The names of the numbers that are present."""
        return [name for name in self._in_order() if isinstance(self.values[name], int)]

    def only_rises(self, name: str) -> bool:
        """Whether one of `names()` is a register or a count."""
        return bool(self._rises[self._in_order().index(name)])

    def layout(self) -> int:
        """A small number that changes when the fields that are present do."""
        values = self.values
        mix = 0
        for name in self._in_order():
            if values[name] is not None:
                mix = (mix * 127 + (hash(name) & 0xFFFF)) % 8_388_593  # a prime that keeps it a small int
        return mix

    def set(self, name: str, value: int, decimals: int = 0) -> None:
        """Add or replace a number until the next message. The inverse of `get`."""
        if name not in self.values:
            from meterport.fields import describe

            if describe(name)[1] not in ("counter", "gauge", "count", "state"):
                raise ValueError("no number is called " + name)
        self.values[name] = to_number(value, -decimals)

    def drop(self, name: str) -> None:
        """Withhold a field until the meter sends it again."""
        if name in self.values:
            self.values[name] = None

    def set_time(self, seconds: "int | None") -> None:
        """Use the network's time, or none. The meter's own, if it sent one, becomes `meter_timestamp`."""
        if self.time is not None and not self.network_time:
            self.values["meter_timestamp"] = self.time, self.utc_offset
        self.time: "int | None" = seconds
        self.utc_offset: int = self.zone.offset(seconds or 0)
        self.network_time: bool = True

    def pieces(self) -> "list[bytes]":
        """The text of `encode()` in short pieces, which part only before a member or a history's entry.

        So each but the first starts with a comma.
        """
        try:
            return self._write()
        except MemoryError:  # a text cannot be cut, so a long one needs a long piece
            self.drop("text_message")
            return self._write()

    def encode(self) -> bytes:
        """A compact JSON object, all ASCII."""
        return b"".join(self.pieces())

    def to_json(self) -> str:
        return self.encode().decode()

    def objects(self) -> "dict[str, dict[str, Any]]":
        """Every object of the message under its code, as `meterport.objects` describes."""
        return self.source.objects()

    @property
    def raw(self) -> bytes:
        return self.source.raw()

    def begin(self, protocol: str, source: "Any") -> None:
        """For readers: a message has passed its checksum. `source` has `raw()` and `objects()`."""
        values = self.values
        for name in values:
            values[name] = None
        self.protocol = protocol
        self.source = source
        self.meter_id: "str | None" = None
        self.time = None
        self.utc_offset = 0
        self.network_time = False
        self.partial = False  # a merged message that did not itself carry the energy registers

    def finish(self, unreadable: "list[str]") -> None:
        """For readers: every object is in, except for these fields."""
        self._in_order()
        add_up_tariffs(self.values, self._tariffs, unreadable)
        add_net_power(self.values, unreadable)

    def _in_order(self) -> "list[str]":
        """The names that are published, as the table has them."""
        if self._ordered != len(self.values):
            self._sort_names()
        return self._order

    def _sort_names(self) -> None:
        from meterport.fields import describe, find_rank

        by_rank = {find_rank(name) or 0: name for name in self.values if not name.startswith("_")}
        self._order = [by_rank[rank] for rank in sorted(by_rank)]
        self._rises = bytes(describe(name)[1] in ("counter", "count") for name in self._order)
        self._tariffs = group_tariffs(self._order)
        self._ordered = len(self.values)

    def _write(self) -> "list[bytes]":
        writer = Writer()
        writer.member("protocol", self.protocol, "{")
        if not self.checked:
            writer.out.write(',"checked":false')
        if self.meter_id:
            writer.member("meter_id", self.meter_id)
        if self.time is not None:
            writer.member("timestamp", (self.time, self.utc_offset))
            if self.network_time:
                writer.member("time_source", "network")
        writer.members(self._in_order(), self.values)
        writer.cut(1)
        writer.pieces[-1] += b"}"
        return writer.pieces
