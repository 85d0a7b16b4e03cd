"""Looks up the fields of `table`, by code and by name. A code is the six bytes A to F of OBIS."""

from meterport.loading import interned
from meterport.spelling import unit_of
from meterport.table import TABLE
from meterport.viper import const

MAX_TARIFFS = const(16)
PRESENT = const(255)  # as a code's F; other numbers stand for past billing periods


def find_name(code: bytes, ending: str = "") -> "str | None":
    """The field that has this code, and a name with this ending."""
    medium, channel, c, d, e, period = code
    if medium > 1 or period != PRESENT:
        return None
    group = variant = b""
    if medium == 1:
        if channel == 1:  # some meters put their totals there
            channel = 0
        if e == 255:  # "not used", which EasyMeter writes for 0
            e = 0
        if 20 < c <= 80:
            phase = (c - 1) // 20
            group, variant, c = b"phases", b"_l%d" % phase, c - 20 * phase
        elif d == 8 and 0 < e <= MAX_TARIFFS:
            group, variant, e = b"tariffs", b"_t%d" % e, 0
    key = b"-%d:%d.%d.%d\n" % (channel, c, d, e)
    for _, lines in TABLE:
        at = 0
        while (at := lines.find(key, at + 1)) > 0:
            words = lines[lines.rfind(b"\n", 0, at) : at].split()
            name = words[0].decode()
            if name.endswith(ending) and (not group or group in words):
                split = name.rfind("_") if unit_of(name) else len(name)
                return interned(name[:split] + variant.decode() + name[split:])
    return None


def find_place(name: str) -> "tuple[int, int, int] | None":
    """A field's part of the table, where its line is in that, and the number of its phase or tariff."""
    line, number = b"\n%s " % name.encode(), 0
    for word in line.rstrip().split(b"_"):
        if word[1:].isdigit() and word[0] in b"lt":
            group, most = (b"phases ", 3) if word.startswith(b"l") else (b"tariffs ", MAX_TARIFFS)
            number = int(word[1:])
            if 0 < number <= most:
                line = line.replace(b"_" + word, b"") + group
    for part, (_, lines) in enumerate(TABLE):
        if (at := lines.find(line)) >= 0:
            return part, at, number
    return None


def describe(name: str) -> "tuple[str, str]":
    """A field's unit and kind: counter, gauge, count, state, time, text or history.

    The unit is "" where there is none, and so is the kind for a name that is not in the table.
    """
    place = find_place(name)
    if not place:
        return unit_of(name), ""
    return unit_of(name), "time" if name.endswith("_timestamp") else TABLE[place[0]][0]
