"""Merges a backup's capacity peaks with this dongle's; outputs/peaks.py has their file."""

from firmware.runtime import storage

if False:  # types only
    from firmware.backup.stage import Stage


async def stage_peaks(stage: "Stage", region: str, saved: dict) -> None:
    """Of two peaks for one month or day, the higher one counts. The running period is this dongle's own."""
    state = storage.load(region, saved)
    own, peaks = dict(state["peaks"]), dict(saved["peaks"])
    for name, watts in own.items():
        peaks[name] = max(watts, peaks.get(name, 0))
    month = max(peaks)[:7] if peaks else ""
    if _highest(own, month) < _highest(peaks, month):
        state["peak_at"] = saved["peak_at"]
    state["peaks"] = sorted(peaks.items())
    await stage.save(region, state)


def _highest(peaks: "dict[str, int]", month: str) -> int:
    return max([0] + [watts for name, watts in peaks.items() if name.startswith(month)])
