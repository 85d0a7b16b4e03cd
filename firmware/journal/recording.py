"""Adds a quarter's record, so that the stored ones keep rising in time and in count.

A clock that was ahead, or a register that was too high, shows only when it comes back. What was recorded
meanwhile is then removed, and the use since the last sound record is shared out as after a power cut.
"""

from micropython import const

if False:  # types only
    from firmware.hub import Hub

_QUARTER_S = const(900)
_LONGEST_TAKEN_BACK = const(192)  # records; a deeper fall is no return, and costs only its own quarter
_DAY_S = const(86400)
_WEEK_S = const(7 * 86400)


def note(hub: "Hub", record: "list[int]", registers: "list[int]", is_mistimed: bool) -> bool:
    """`is_mistimed` is what the last call returned: whether the next record that is stored must say so."""
    from firmware.journal import open_day, opening, weeks

    time = record[0]
    has_registers = any(record[weeks.TAGS : weeks.PEAK])
    if not has_registers or time < _WEEK_S:  # the meter's clock has never been set
        return is_mistimed
    last = weeks.newest()
    if not last:  # the days may have begun under another clock
        open_day.reopen(hub, time, time)
    elif last[0] // _QUARTER_S > time // _QUARTER_S:
        _follow_clock_back(hub, time, last)
    elif sound := _before_false_rise(record, last):
        _rewind(hub, sound[0])
    sound = weeks.newest()
    if sound and sound[0] // _QUARTER_S > time // _QUARTER_S:  # the clock has to catch up, or is wrong now
        return True
    opening.note(hub, registers)
    is_mistimed = is_mistimed or sound != last
    if sound and sound[0] // _QUARTER_S == time // _QUARTER_S:  # a restart within the quarter
        return is_mistimed
    record[weeks.FLAGS] |= weeks.MISTIMED if is_mistimed else 0
    _carry(record, sound)
    weeks.append(record)
    if not open_day.is_over(hub):  # quarters stay until their days have been summed
        weeks.expire(time)
    return False


def _follow_clock_back(hub: "Hub", time: int, last: tuple) -> None:
    """A meter's clock may be wrong now, and have been right.

    It is believed only if it has come back into a gap that is long enough for all that was recorded since.
    The network's always is.
    """
    from firmware.journal import weeks

    before: tuple = ()
    for after in weeks.records(time, time):
        if after[0] > time:
            break
        before = after
    gap = time - before[0] if before else _DAY_S
    if hub.clock.source == "network" or last[0] - after[0] <= gap + _QUARTER_S:
        _rewind(hub, before[0] if before else time - _QUARTER_S)
        if not before:  # the very first record gets a new date, so that the use since then still counts
            weeks.append([time - _QUARTER_S] + list(after[1:]))


def _before_false_rise(record: "list[int]", last: tuple) -> tuple:
    """If a register has fallen, the newest record that is not above it. The guard lets only a return fall."""
    from firmware.journal import weeks

    fallen = [number for number in range(weeks.REGISTERS) if (weeks.rise(last, record, number) or 0) < 0]
    for earlier, _ in zip(weeks.newest_first(), range(_LONGEST_TAKEN_BACK if fallen else 0)):
        rises = [weeks.rise(earlier, record, number) for number in fallen]
        if all(rise is not None and rise >= 0 for rise in rises):
            return earlier
    return ()


def _rewind(hub: "Hub", time: int) -> None:
    """The records go last: after a power cut, they are what makes this happen again."""
    from firmware.journal import days, open_day, opening, weeks

    open_day.reopen(hub, time, min(time, weeks.oldest_time() or time))
    days.FILES.keep(0, open_day.settle(hub)["day"])
    opening.forget_after(hub, time)
    weeks.forget_after(time)


def _carry(record: "list[int]", before: tuple) -> None:
    """What is used while a register is held back is then booked when it returns."""
    from firmware.journal import weeks

    for number in range(weeks.REGISTERS if before else 0):
        if before[weeks.TAGS + number] and not record[weeks.TAGS + number]:
            members = [weeks.COUNTS + number, weeks.TAGS + number]
            record[weeks.FLAGS] |= weeks.CARRIED << number
            if number < 2:  # import and export
                members += list(range(weeks.TARIFFS + 3 * number, weeks.TARIFFS + 3 * number + 3))
                record[weeks.FLAGS] |= before[weeks.FLAGS] & weeks.HAS_TARIFFS << number
            for member in members:
                record[member] = before[member]
