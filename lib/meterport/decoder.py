"""Takes a meter's bytes in any chunks, and hands them to the reader of each protocol that has shown up."""

from meterport.scan import find_byte, is_text
from meterport.session import Session
from meterport.viper import const

if False:  # types only
    from typing import Any

    from meterport.timestamps import Zone

    Bytes = bytes | bytearray | memoryview

_RECENT = const(64)  # a binary message may open with this much text
_MAX_OPENING = const(256)  # this much unbroken text is a telegram whatever its lines look like
_OPEN = const(40)  # "("
_SLASH = const(47)


class Decoder(Session):
    """Calls `on_reading(reading)` for each message that passes its checksum, and `on_error(sentence)`
    for each one that does not.
    """

    _ascii: "Any" = None  # an ascii.frame.Framer
    _binary: "Any" = None  # an openings.Sniffer
    _opening = b""  # what may be the start of the first ASCII telegram
    _recent: "Any" = None  # the last text since the line was quiet

    def feed(self, data: "Bytes", length: "int | None" = None) -> None:
        """Take the first `length` bytes of `data`, or all of it."""
        if length is None or length > len(data):
            length = len(data)
        if length <= 0 or self.s1 and self.s1.feed(data, length):
            return
        if not self._binary and is_text(data, length):
            recent = self._recent = self._recent or bytearray()
            recent.extend(memoryview(data)[max(length - _RECENT, 0) : length])
            recent[:-_RECENT] = b""
            return self._feed_text(data, 0, length)
        if not self._binary:
            from meterport.openings import Sniffer

            self._binary = Sniffer(self, self._feed_text, bytes(self._recent or b""), self._open_dlms)
        self._binary.feed(data, length)

    def idle(self) -> None:
        """The line went quiet or the input ended: finish or give up whatever is pending."""
        self._recent = None
        for reader in self.s1, self._binary, self._ascii:
            if reader:
                reader.idle()
        # Only the protocol in use keeps its buffers.
        if self._binary and self._binary.is_in_use():
            self._ascii = None
        else:
            self._binary = None

    def set_zone(self, zone: "Zone") -> None:
        """From the next message on."""
        self.reading.zone = zone
        if self._ascii:
            self._ascii.telegrams.forget_values()

    def _open_dlms(self, passed_on: int, after_pause: bool) -> "Any":
        from meterport.dlms.stream import Stream

        return Stream(self, self._feed_text, passed_on, after_pause)

    def _feed_text(self, data: "Bytes", at: int, end: int) -> None:
        """Give bytes to the ASCII reader, which loads once a header and a code have passed."""
        while at < end and not self._ascii:
            if not self._opening:
                at = find_byte(data, at, end, _SLASH)
                if at == end:
                    return
            byte = data[at]
            at += 1
            opening, self._opening = self._opening + bytes((byte,)), b""
            full = len(opening) == _MAX_OPENING
            if byte < 32 and byte not in b"\0\2\t\n\r" or full and not min(opening):
                continue
            if full or byte == _OPEN and _ends_in_code(opening):
                from meterport.ascii.frame import Framer

                self._ascii = Framer(self)
                self._ascii.feed(opening, 0, len(opening))
            else:
                self._opening = opening
        if at < end:
            self._ascii.feed(data, at, end)


def _ends_in_code(opening: bytes) -> bool:
    """Strict enough that years of ciphertext do not load the ASCII reader."""
    code = opening[opening.rfind(b"\n") : -1]
    return len(code) > 5 and b"." in code and not code.strip(b"\0\2\n *-.0123456789:C")
