"""The searches that look at every byte from the meter. Unlike `bytes.find`, they take any buffer."""

from meterport.viper import micropython, ptr8


@micropython.viper
def find_byte(data: ptr8, at: int, end: int, byte: int) -> int:
    """The offset of the next such byte, or `end`."""
    while at < end and data[at] != byte:
        at += 1
    return at


@micropython.viper
def is_text(data: ptr8, end: int) -> bool:
    """Whether all is what ASCII telegrams hold: letters and signs up to "}", line ends, and filler."""
    for at in range(end):
        byte = data[at]
        if byte < 32 or byte > 125:
            if byte != 10 and byte != 13 and byte != 0 and byte != 255:
                return False
    return True


@micropython.viper
def count_same(one: ptr8, other: ptr8, limit: int) -> int:
    """How many bytes the two have in common at their start."""
    count = 0
    while count < limit and one[count] == other[count]:
        count += 1
    return count
