"""Gathers undelivered readings and saves them."""

from micropython import const

from firmware.runtime.log import explain, log

if False:  # types only
    from firmware.hub import Hub

# With up to 11 s that a reading may have waited for its acknowledgement, a power cut costs under 60 s.
_SAVE_AFTER_S = const(45)
_SAVE_AT_BYTES = const(1500)
_ESTIMATE_AFTER_S = const(20)
_MESSAGE_BYTES = const(4000)

# See segments.py.
_SEGMENT_BYTES = const(32_700)  # eight blocks, less littlefs's links between them
_HEADER_BYTES = const(8)
_RECORD_BYTES = const(400)  # of differences, and so at most 200 of them
_DIFFERENCES = const(0)
_PIECE = const(1)


class Tally:
    """What the journal has done since the start."""

    stored = replayed = dropped = 0
    problem = ""  # why the last save failed


class Backlog:
    replay_up_to = replaying = 0  # numbers of segments
    turn_ends = 0  # in uptime; the replay then gives way to whoever waits
    _room: "int | None" = None  # in the flash, when the last segment began
    # A broker may limit a message's size, and does not say to what. See replay.py.
    size_limit = _MESSAGE_BYTES
    size_passed = refusals = 0
    sent = 0  # readings of `replaying`. Not kept in flash: after a restart they are sent again.
    # The first reading of the last message, and how many came before it. Working that out again from the
    # differences could take an ESP32 longer than a weak link lasts.
    resume: "tuple[int, list[bytes]]" = (0, [])

    def __init__(self, hub: "Hub", tally: Tally) -> None:
        self.hub, self.tally = hub, tally
        self.unsaved: "list[list]" = []  # records: kind, count, bytes
        self._unsaved_since = 0
        self._began, self._added = hub.uptime, 0  # bytes, without those of the first reading, which is whole
        self._begin_segment()

    def _begin_segment(self) -> None:
        self._number = self._size = self._saved_size = 0
        self._previous: "list[bytes]" = []

    def add(self, reading: "list[bytes]") -> None:
        from firmware.journal.delta import difference

        change = difference(self._previous, reading) if self._previous else None
        if change is None or len(change) > 255:
            new: "list[list]" = [[_PIECE, 0, piece] for piece in reading]
            new[-1][1] = 1
        else:
            new = [[_DIFFERENCES, 1, bytes((len(change),)) + change]]
        size = sum(_HEADER_BYTES + len(record[2]) for record in new)
        if self._size and self._size + size > _SEGMENT_BYTES:
            self.end_segment()
            return self.add(reading)
        last = self.unsaved[-1] if self.unsaved else None
        if not last:
            self._unsaved_since = self.hub.uptime
        if last and last[0] == new[0][0] == _DIFFERENCES and len(last[2]) + size <= _RECORD_BYTES:
            last[1], last[2] = last[1] + 1, last[2] + new[0][2]
            size -= _HEADER_BYTES
        else:
            self.unsaved += new
        self._added += size if self._previous else 0
        self._previous = reading
        self._size += size

    def seconds_left(self) -> "int | None":
        """Until the oldest readings have to make way, at the rate so far. None while that is unknown."""
        seconds = self.hub.uptime - self._began
        if seconds < _ESTIMATE_AFTER_S or not self._added or self._room is None:
            return None
        return max(0, self._room - self._saved_size) * seconds // self._added

    def is_building(self) -> bool:
        """Whether a reading has come since the last segment was ended."""
        return bool(self._previous)

    def end_segment(self) -> None:
        if self.unsaved:
            self._save()
        self._begin_segment()

    def flush(self) -> None:
        """Save, but keep to this segment. The next reading is stored whole."""
        if self.unsaved:
            self._save()
        self._previous = []

    def save_if_due(self) -> None:
        is_large = self._size - self._saved_size >= _SAVE_AT_BYTES
        if self.unsaved and (is_large or self.hub.uptime - self._unsaved_since >= _SAVE_AFTER_S):
            self._save()

    def _save(self) -> None:
        from firmware.journal import segments

        tally = self.tally
        try:
            if not self._number:
                # Never a number that a replay may still be reading, though its file has gone.
                number = max(segments.survey()[1], self.replay_up_to) + 1
                self._room = segments.make_room(
                    lambda oldest: self.count_lost(oldest, segments.remove(oldest))
                )
                self._number = number
            segments.append(self._number, self.unsaved)
            self._saved_size = self._size
            tally.problem = ""
        except OSError as error:
            tally.problem = explain(error)
            log("journal", "readings dropped: " + tally.problem)
            tally.dropped += sum(record[1] for record in self.unsaved)
            self._begin_segment()  # later differences would build on what was lost
        del self.unsaved[:]

    def count_lost(self, number: int, held: int) -> None:
        """A segment with that many readings is gone: count those that were never sent."""
        if number == self._number:  # what is unsaved builds on it
            held += sum(record[1] for record in self.unsaved)
            del self.unsaved[:]
            self._begin_segment()
        if number == self.replaying:
            held -= self.sent
            self.replaying = self.sent = 0
            self.resume = 0, []
        self.tally.dropped += max(held, 0)
