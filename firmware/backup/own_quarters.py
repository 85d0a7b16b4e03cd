"""Stages the quarters that this dongle has recorded since the backup, after the backup's."""

from micropython import const

from firmware.journal import weeks

if False:  # types only
    from firmware.backup.history import Plan
    from firmware.backup.stage import Stage

_WEEK_S = const(7 * 86400)
_QUARTER_S = const(900)


async def stage_own_quarters(stage: "Stage", plan: "Plan") -> None:
    """Their counts get the offsets that hold from now on, in place of this dongle's own."""
    after, is_detached = plan.own_after, plan.is_detached
    if after is None:
        return
    for stored in weeks.records(after, weeks.LOW_BITS):
        if stored[0] // _QUARTER_S > after // _QUARTER_S:
            record = list(stored)
            for number, shift in enumerate(plan.shifts):
                record[weeks.COUNTS + number] = record[weeks.COUNTS + number] + shift & weeks.LOW_BITS
            if is_detached:
                record[weeks.TAGS : weeks.PEAK], is_detached = [0] * weeks.REGISTERS, False
            await stage.write(weeks.FILES.path(record[0] // _WEEK_S), weeks.FILES.seal(record))
