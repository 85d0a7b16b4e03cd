"""CRC-16/ARC, the checksum of ASCII telegrams."""

from array import array

from meterport.viper import const, micropython, ptr8, ptr16

_POLYNOMIAL = const(0xA001)  # with its bits reversed


def _remainder(byte: int) -> int:
    for _ in range(8):
        byte = byte >> 1 ^ _POLYNOMIAL if byte & 1 else byte >> 1
    return byte


_TABLE = array("H", range(256))
for _byte in range(256):
    _TABLE[_byte] = _remainder(_byte)


@micropython.viper
def crc_arc(at: int, crc: int, data: ptr8, end: int) -> int:
    """Carry `crc`, which starts at 0, on over `data[at:end]`. Viper has the first two in registers."""
    table = ptr16(_TABLE)
    while at < end:
        crc = crc >> 8 ^ table[(crc ^ data[at]) & 255]
        at += 1
    return crc
