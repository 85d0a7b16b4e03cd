"""What a few meters write otherwise than the standard. The others never load this."""

from meterport.dsmr.digits import read_number
from meterport.fields import MAX_TARIFFS
from meterport.lines.values import read_quantity, split_groups
from meterport.numbers import ONE

_STATES = {b"off": 0, b"disconnected": 0, b"on": 1, b"connected": 1, b"ready": 2}
_TARIFF_WORDS = (b"tariff", b"tarif", b"rate", b"t")


def read_odd_number(name: str, group: bytes, line: bytes, header: bytes) -> "int | None":
    """The number of a field whose first group is not simply that."""
    word = group.strip().lower()
    if name == "tariff":  # TARIFF 2, RATE1
        digits = word.lstrip(b"abcdefghijklmnopqrstuvwxyz _-")
        known = word[: len(word) - len(digits)].strip(b" _-") in _TARIFF_WORDS
        return int(digits) * ONE if known and digits.isdigit() and int(digits[:9]) <= MAX_TARIFFS else None
    if name.endswith("_state"):
        return _STATES[word] * ONE if word in _STATES else None
    if name.endswith("_kwh") and header.startswith(b"/HAG") and b"*" not in group:  # Hager means kWh
        return read_number(word)
    for other in split_groups(line)[1:]:  # a time may come first
        if b"*" in other and b"*" not in group:
            number, ending, _ = read_quantity(other)
            return number if ending and name.endswith(ending) else None
    return None


def find_block_end(buffer: "bytes | bytearray", at: int, stop: int, end: int) -> int:
    """The line `buffer[at:stop]` leaves a bracket open. Gives the place after the lines that it holds.

    Holley nests last month's objects in its history, and they must not pass for the live ones.
    """
    if buffer.find(b"98.1.", at, stop) < 0 and buffer.find(b"99.", at, min(at + 8, stop)) < 0:
        return stop  # no history, but a line that has lost its end
    if buffer[buffer.rfind(b"(", at, stop) + 1 : stop].strip():
        return stop
    while stop < end and buffer.count(b"(", at, stop) > buffer.count(b")", at, stop):
        stop = buffer.find(b"\n", stop, end) + 1 or end
    return stop
