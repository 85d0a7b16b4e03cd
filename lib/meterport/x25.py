"""CRC-16/X25, the checksum of HDLC frames and of one make's ASCII telegrams."""

from meterport.viper import micropython, ptr8


@micropython.viper
def crc_x25(data: ptr8, at: int, end: int) -> int:
    """A byte at a time, without a table."""
    crc = 0xFFFF
    while at < end:
        mixed = (crc ^ data[at]) & 255
        mixed = (mixed ^ mixed << 4) & 255
        crc = crc >> 8 ^ mixed << 8 ^ mixed << 3 ^ mixed >> 4
        at += 1
    return crc ^ 0xFFFF
