"""M-Bus long frames (EN 13757-2) with the DLMS transport header, as Austrian meters send them.

68, length, length, 68, control, address, CI, source, destination, payload, sum, 16
"""

from meterport.openings import LLC_HEADER
from meterport.viper import const

CLOSING = const(0x16)
_CI = const(6)  # holds the number of the part, and whether it is the last
_LAST = const(0x10)
_PAYLOAD = const(9)


def frame_end(buffer: bytearray, at: int) -> int:
    length = buffer[at + 1]
    # A length too short for the header is one that overflowed its byte.
    return at + 6 + (length if length >= _PAYLOAD - 4 else length + 256)


def payload_start(buffer: bytearray, at: int) -> int:
    return at + _PAYLOAD


def is_intact(frame: bytearray) -> bool:
    return frame[-1] == CLOSING and sum(frame[4:-2]) & 255 == frame[-2]


def unwrap(frame: bytearray) -> "tuple[bytearray, int, bool, bytes]":
    """As for HDLC, but without an address."""
    number = frame[_CI] & 15
    payload = frame[_PAYLOAD:-2]
    if not number and payload[:3] == LLC_HEADER:  # an LLC header has no place here, but is harmless
        payload = payload[3:]
    return payload, number, bool(frame[_CI] & _LAST), b""
