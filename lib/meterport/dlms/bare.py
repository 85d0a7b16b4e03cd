"""Messages and blocks that come with no frame around them, and so with no checksum."""

from meterport.axdr import body_start, read_length, skip
from meterport.openings import PUSH, SEALED, find_opening
from meterport.viper import const

if False:  # types only
    from meterport.session import Session

_MAX_PUSH = const(2048)  # it is parsed again as each piece arrives, so keep it short
_MAX_PLAIN = const(8192)  # in an encrypted message
_SEAL = const(17)  # its security byte, counter and tag
_MIN_PUSH = const(16)  # anything shorter is far more likely noise


def message_end(session: "Session", buffer: bytearray, at: int, quiet: bool) -> int:
    """Where the message at `at` ends, which may lie beyond the buffer; 0 if it is none."""
    size = len(buffer)
    if buffer[at] == PUSH:
        start = body_start(buffer, at)
        end = skip(buffer, start) if start else 0
        if end - at > _MAX_PUSH or end <= size and end - at < _MIN_PUSH:
            return 0
        if bytes(buffer[start : start + 3]) in (
            b"\2\4\x12",
            b"\2\6\x12",
        ):  # the inside of a damaged list of descriptors
            return 0
    else:
        start, length = read_length(buffer, at + (10 if buffer[at] == SEALED else 6))
        if not 0 < start <= size:
            return start
        end = start + length
        if end - start > _MAX_PLAIN + _SEAL:
            if buffer[at] == SEALED:
                session.too_long(_MAX_PLAIN)
            return 0
        if buffer[at] == SEALED:  # decrypting will tell
            return end

    # A message that broke off takes the first bytes of the next one for its own values.
    inner = start if buffer[at] != PUSH else at
    while end <= size:
        inner, kind = find_opening(buffer, inner + 1)
        if inner >= end:
            break
        if not kind:
            head = buffer[inner : inner + 3]
            if not quiet and head == buffer[at : at + len(head)]:
                return size + 1
        elif buffer[inner] != PUSH:
            return 0
        elif buffer[at] == PUSH:
            other = body_start(buffer, inner)  # values can look like a header, but not like this one
            if buffer[other : other + 3] == buffer[start : start + 3]:
                return 0
    return end
