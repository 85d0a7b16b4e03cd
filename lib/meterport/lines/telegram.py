"""Reads a checked telegram in full: its fields, its clock and its meter's id."""

from meterport.dsmr.digits import read_time
from meterport.identity import choose_id
from meterport.lines.values import Line, if_set
from meterport.loading import make_room
from meterport.viper import const

if False:  # types only
    from typing import Any

    from meterport.lines.objects import Object
    from meterport.session import Session

_IDS = "_equipment _serial _device _address _factory"  # the likeliest first
_MAX_HEADER = const(128)


class Telegram:
    """`unreadable` has an entry for each odd object: the name of its field, if that is known.

    `places` are where other digits would change one field and nothing else. Each is a start, an end, the
    field's name or "", and for a number the power of ten that gives the field's unit.
    """

    is_complete = True  # False if a line was left out for want of memory

    def __init__(self, buffer: bytearray, start: int, bang: int, session: "Session") -> None:
        self.fields: "dict[str, Any]" = {}
        self.unreadable: "list[str]" = []
        self.places: "list[Any]" = []
        self._repeated: "list[str]" = []
        at = buffer.find(b"\n", start, bang) + 1 or bang
        self.header = bytes(buffer[start : min(at, start + _MAX_HEADER)])
        submeters = self._read_lines(buffer, at, bang, session)
        fields, zone = self.fields, session.reading.zone
        date, time = fields.pop("_date", ""), fields.pop("_time", "")
        if not fields.setdefault("_clock", None) and date and len(time.replace(":", "").rstrip("SW")) == 6:
            fields["_clock"] = if_set(read_time((date + time).encode(), zone))
        if not self._has_fuse_limits(buffer, start, bang):
            for name in [name for name in fields if name.startswith("fuse")]:
                del fields[name]
        self.meter_id = choose_id([fields.pop(name) for name in _IDS.split() if name in fields])
        if submeters:
            make_room()
            from meterport.lines.submeters import read_submeters

            self.unreadable += [""] * read_submeters(submeters, fields, zone)
            for item in submeters:
                self.places += item.places
            make_room()
        self.places = sorted(place for place in self.places if place[2] not in self._repeated)

    def _read_lines(self, buffer: bytearray, at: int, bang: int, session: "Session") -> "list[Line]":
        """Gives those of the submeters, which mean something only together."""
        from meterport.lines.objects import Object, find_line_end

        submeters, other_channels = [], []
        while at < bang:
            line_start, at = at, find_line_end(buffer, at, bang)
            try:
                item = Object(bytes(memoryview(buffer)[line_start:at]), line_start)
                item.read(session, self.header)
            except MemoryError:  # a long text costs only itself
                self.unreadable.append("")
                self.is_complete = False
                continue
            if item.is_submeter():
                submeters.append(Line(item.line, item.start))
            elif item.code and item.code[1]:
                other_channels.append(item)
            else:
                self._add(item, True)
        for item in reversed(other_channels):  # channel 1-1 only stands in for 1-0
            self._add(item, False)
        return submeters

    def _add(self, item: "Object", outranks: bool) -> None:
        """Of a repeated code, the last readable value counts."""
        if item.is_odd:
            self.unreadable.append(item.name)
        else:
            self.places += item.places
        for name, value in item.fields.items():
            if value is not None:
                if name in self.fields:
                    self._repeated.append(name)
                if outranks or name not in self.fields:
                    self.fields[name] = value

    def _has_fuse_limits(self, buffer: bytearray, start: int, end: int) -> bool:
        """31.4.0 is an average current in the standard, and a limit in Belgium, Luxembourg and Hungary.

        The meters of the last two have a limiter as well, and a device name or the code on channel 1.
        """
        if "emucs_version" in self.fields or self.header.startswith(b"/FLU"):
            return True
        has_limiter, on_channel_1 = [
            buffer.find(code, start, end) > 0 for code in (b":17.0.0", b"1-1:31.4.0")
        ]
        return has_limiter and (on_channel_1 or "_device" in self.fields)
