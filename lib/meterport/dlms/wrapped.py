"""Polish meters encrypt only the objects of an ASCII telegram, and send no system title.

the header, a blank line, 00, length, security byte, counter (4), ciphertext, tag (12), "!", CRC (4)
"""

from meterport.axdr import read_length
from meterport.crc import crc_arc
from meterport.viper import const

if False:  # types only
    from meterport.dlms.cipher import Cipher

_MAX_CONTENT = const(8192)
_TRAILER = const(5)
_NO_TITLE = b"\xdb\x08" + bytes(8)  # opens an ordinary encrypted message whose title is all zeros


def message_end(buffer: bytearray, at: int) -> int:
    """Where the message at `at` ends, which may lie beyond the buffer; 0 if it is none."""
    start, length = read_length(buffer, buffer.find(b"\0", at) + 1)
    return start + length + _TRAILER if start and length <= _MAX_CONTENT else 0


def open_wrapped(message: bytearray, cipher: "Cipher") -> bool:
    """Decrypt it and have it read. False if it gave no reading."""
    header = message[: message.find(b"\0")]
    opened = cipher.decrypt(bytearray(_NO_TITLE) + message[len(header) + 1 : -_TRAILER])
    if not opened:
        return False
    objects, verified = opened
    telegram = header + objects + (b"!" if objects.endswith(b"\n") else b"\r\n!")
    crc = bytes(message[1 - _TRAILER :])
    # No document says what the CRC covers. If not the bytes on the wire, it has to fit the plain text.
    if verified or crc.upper() == b"%04X" % crc_arc(0, 0, message, len(message) - _TRAILER + 1):
        crc = b"%04X" % crc_arc(0, 0, telegram, len(telegram))
    return cipher.read_telegram(telegram + crc)
