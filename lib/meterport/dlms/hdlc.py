"""HDLC frames of type 3 (IEC 62056-46), and the LLC header that the first one of a message has.

    7E, format and length (2), two addresses (1 to 4 each), control, HCS (2), payload, FCS (2), 7E

Nothing is escaped, so only the length says where a frame ends.
"""

from meterport.crc import crc_x25
from meterport.openings import find_hdlc_payload
from meterport.viper import const

CLOSING = const(0x7E)
_GOOD = const(0x0F47)  # what the CRC comes to over bytes that end in their own checksum
_SEGMENTED = const(8)

payload_start = find_hdlc_payload


def frame_end(buffer: bytearray, at: int) -> int:
    payload = payload_start(buffer, at)
    if not 0 < payload <= len(buffer):
        return payload
    end = at + 2 + ((buffer[at + 1] & 7) << 8 | buffer[at + 2])
    return end if end > payload + 3 and crc_x25(buffer, at + 1, payload) == _GOOD else 0


def is_intact(frame: bytearray) -> bool:
    return frame[-1] == CLOSING and crc_x25(frame, 1, len(frame) - 1) == _GOOD


def unwrap(frame: bytearray) -> "tuple[bytearray, int | None, bool, bytes]":
    """The payload, its number among the parts of its message, whether it is the last, and the address."""
    at = payload_start(frame, 0)
    address = bytes(frame[3 : at - 3])
    number = None  # "the next": segments are not numbered, and only the LLC header marks the first
    if frame[at] == 0xE6 and frame[at + 1] | 1 == 0xE7 and not frame[at + 2]:
        at += 3
        number = 0
    return frame[at:-3], number, not frame[1] & _SEGMENTED, address
