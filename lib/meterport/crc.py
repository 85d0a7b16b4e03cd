"""The two checksums. Each covers `data[at:end]`."""

from meterport.viper import const, micropython, ptr8

_ODD_PARITY = const(0x6996)  # bit n is set if n has an odd number of ones


@micropython.viper
def crc_arc(at: int, crc: int, data: ptr8, end: int) -> int:
    """CRC-16/ARC, of ASCII telegrams. It carries on from `crc`, which starts at 0."""
    while at < end:
        mixed = (crc ^ data[at]) & 255
        crc = crc >> 8 ^ mixed << 6 ^ mixed << 7 ^ (_ODD_PARITY >> ((mixed ^ mixed >> 4) & 15) & 1) * 0xC001
        at += 1
    return crc


@micropython.viper
def crc_x25(data: ptr8, at: int, end: int) -> int:
    """CRC-16/X25, of HDLC frames and of one make's ASCII telegrams."""
    crc = 0xFFFF
    while at < end:
        mixed = (crc ^ data[at]) & 255
        mixed = (mixed ^ mixed << 4) & 255
        crc = crc >> 8 ^ mixed << 8 ^ mixed << 3 ^ mixed >> 4
        at += 1
    return crc ^ 0xFFFF
